/* Setting a link up, and telling from its monitor why it went down. */
#include "net/zeromq/link.h"

#include <sys/stat.h>
#include <unistd.h>

#define NEVER_RECONNECT_MS 1000000000 /* turning it off would discard unread messages */

static void set_opening(struct net_link *link, struct socket_set *set, bool opening)
{
    set->opening -= link->opening;
    set->opening += opening;
    link->opening = opening;
}

bool link_open(struct net_link *link, struct socket_set *set, const union socket_address *address)
{
    const int events = ZMQ_EVENT_CONNECTED | ZMQ_EVENT_CONNECT_DELAYED | ZMQ_EVENT_CONNECT_RETRIED |
                       ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_SUCCEEDED |
                       ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH;
    struct polled_socket *data = &link->data;
    link->data.link = link->monitor.link = link;
    set_opening(link, set, true);
    if (!socket_open_monitored(set, data, ZMQ_DEALER, &link->monitor, events))
        return false;
    if (link->secure &&
        !(socket_set_key(data, ZMQ_CURVE_SERVERKEY, &link->key) &&
          socket_set_key(data, ZMQ_CURVE_PUBLICKEY, keyring_public_key(set->config.keys)) &&
          socket_set_key(data, ZMQ_CURVE_SECRETKEY, &set->config.keys->secret_key)))
        return false;

    uint8_t route[ROUTE_SIZE];
    char text[NET_ENDPOINT_SIZE];
    route_encode(&(struct route){set->config.self, ++set->last_serial}, route);
    socket_address_format(address, text);
    return socket_set_int(data, ZMQ_RECONNECT_IVL, NEVER_RECONNECT_MS) &&
           socket_set_int(data, ZMQ_IPV6, address->any.sa_family == AF_INET6) &&
           zmq_setsockopt(data->handle, ZMQ_ROUTING_ID, route, sizeof route) == 0 &&
           socket_attach(data, zmq_connect, text);
}

void link_close(struct net_link *link, struct socket_set *set)
{
    set_opening(link, set, false);
    socket_close_monitored(set, &link->data, &link->monitor,
                           link->shook_hands && !link->down ? SOCKET_LINGER_MS : 0);
}

bool link_has_connected(const struct net_link *link)
{
    return link->connected;
}

static ino_t socket_inode(int descriptor)
{
    struct stat file;
    return fstat(descriptor, &file) == 0 && S_ISSOCK(file.st_mode) ? file.st_ino : 0;
}

/* The number may have been reused before its inode was noted. Then the monitor already held the
 * news of the disconnection, so the inode counts only once the monitor has been read to the end. */
int link_descriptor(const struct net_link *link)
{
    bool known = link->inode != 0 && !link->down && !link->monitor.ready;
    return known && socket_inode(link->descriptor) == link->inode ? link->descriptor : -1;
}

void link_abandon(const struct net_link *link)
{
    int connection = link_descriptor(link);
    if (connection >= 0)
        close(connection);
    socket_abandon(&link->data);
    socket_abandon(&link->monitor);
}

void link_take_event(struct net_link *link, struct socket_set *set)
{
    int32_t value;
    int event = socket_take_event(set, &link->monitor, &value);
    set_opening(link, set, false);
    if (link->down || event == ZMQ_EVENT_CONNECT_DELAYED)
        return;
    if (event == ZMQ_EVENT_CONNECTED) {
        link->connected = true;
        link->descriptor = value;
        link->inode = socket_inode(value);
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
