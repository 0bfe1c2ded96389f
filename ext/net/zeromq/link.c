/* Setting a link up, and telling from its monitor why it went down. */
#include "net/zeromq/link.h"

#define NEVER_RECONNECT_MS 1000000000 /* turning it off would discard unread messages */

bool link_open(struct net_link *link, struct socket_set *set, bool prefer_ipv6)
{
    const int events = ZMQ_EVENT_CONNECTED | ZMQ_EVENT_CONNECT_RETRIED | ZMQ_EVENT_DISCONNECTED |
                       ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                       ZMQ_EVENT_HANDSHAKE_FAILED_AUTH;
    struct polled_socket *data = &link->data;
    union socket_address address;
    bool numeric = endpoint_socket_address(&link->endpoint, &address) != 0;
    link->data.link = link->monitor.link = link;
    if (!socket_open_monitored(set, data, ZMQ_DEALER, numeric ? MAIN_THREAD : RESOLVING_THREAD,
                               &link->monitor, events))
        return false;
    if (link->secure &&
        !(socket_set_key(data, ZMQ_CURVE_SERVERKEY, &link->key) &&
          socket_set_key(data, ZMQ_CURVE_PUBLICKEY, keyring_public_key(set->config.keys)) &&
          socket_set_key(data, ZMQ_CURVE_SECRETKEY, &set->config.keys->secret_key)))
        return false;

    uint8_t route[ROUTE_SIZE];
    char text[NET_ENDPOINT_SIZE];
    route_encode(&(struct route){set->config.self, ++set->last_serial}, route);
    endpoint_format(&link->endpoint, text);
    return socket_set_int(data, ZMQ_RECONNECT_IVL, NEVER_RECONNECT_MS) &&
           socket_set_int(data, ZMQ_IPV6,
                          numeric ? address.any.sa_family == AF_INET6 : prefer_ipv6) &&
           zmq_setsockopt(data->handle, ZMQ_ROUTING_ID, route, sizeof route) == 0 &&
           socket_attach(data, zmq_connect, text);
}

void link_close(struct net_link *link, struct socket_set *set)
{
    socket_close_monitored(set, &link->data, &link->monitor,
                           link->shook_hands && !link->down ? SOCKET_LINGER_MS : 0);
}

void link_note_event(struct net_link *link, struct socket_set *set, int event)
{
    if (link->down)
        return;
    if (event == ZMQ_EVENT_CONNECTED) {
        link->connected = true;
    } else if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED) {
        link->shook_hands = true;
    } else {
        /* A server that holds another key, or misses ours, may just hang up. */
        bool rejected = event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH ||
                        event == ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL ||
                        (link->endpoint.tcp && !link->shook_hands);
        if (!link->connected)
            link->obstacle = NET_UNREACHABLE;
        else if (rejected)
            link->obstacle = NET_KEY_REJECTED;
        link->down = true;
        poller_set_ready(&set->poller, &link->data, true); /* reported once that is empty */
    }
}
