/* Accepting connections, checking their keys, and telling which route each frame came by. */
#include "net/zeromq/router.h"

enum {
    PROBE_AFTER_S = 60,
    PROBE_INTERVAL_S = 10,
};

static bool is_secure(const struct router *router, const struct socket_set *set)
{
    return keyring_secures(set->config.keys, &router->door.listener.bound);
}

static bool require_keys(struct router *router, struct socket_set *set)
{
    return socket_open(set, &router->authenticator, ZMQ_REP) &&
           socket_attach(&router->authenticator, zmq_bind, "inproc://zeromq.zap.01") &&
           zmq_setsockopt(router->data.handle, ZMQ_ZAP_DOMAIN, "dgc", 3) == 0 &&
           socket_set_int(&router->data, ZMQ_CURVE_SERVER, 1) &&
           socket_set_key(&router->data, ZMQ_CURVE_SECRETKEY, &set->config.keys->secret_key);
}

/* A ROUTER cannot hang up, so only the kernel can close a connection whose other end is gone. */
static bool probe_idle_connections(struct polled_socket *data)
{
    return socket_set_int(data, ZMQ_TCP_KEEPALIVE, 1) &&
           socket_set_int(data, ZMQ_TCP_KEEPALIVE_IDLE, PROBE_AFTER_S) &&
           socket_set_int(data, ZMQ_TCP_KEEPALIVE_INTVL, PROBE_INTERVAL_S);
}

bool router_open(struct router *router, struct socket_set *set)
{
    struct polled_socket *data = &router->data;
    return socket_open_monitored(set, data, ZMQ_ROUTER, &router->monitor,
                                 ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL) &&
           (!is_secure(router, set) || require_keys(router, set)) && probe_idle_connections(data) &&
           socket_set_int(data, ZMQ_ROUTER_MANDATORY, 1) && door_open(&router->door, set, data);
}

void router_close(struct router *router, struct socket_set *set)
{
    socket_close_monitored(set, &router->data, &router->monitor, SOCKET_LINGER_MS);
    socket_close(set, &router->authenticator);
}

bool router_take_data(struct router *router, struct socket_set *set, struct arrival *arrival)
{
    const uint8_t *id = zmq_msg_data(&set->part);
    if (zmq_msg_size(&set->part) != ROUTE_SIZE || id[0] != ROUTE_TAG)
        return false;
    arrival->route = (struct route){load_u64(id + 1), load_u64(id + 1 + sizeof(node_id))};
    if (!socket_receive(set, &router->data))
        return false;
    arrival->descriptor = zmq_msg_get(&set->part, ZMQ_SRCFD);
    return true;
}

bool router_take_monitor(struct router *router, struct socket_set *set, struct arrival *arrival)
{
    int32_t value;
    if (socket_take_event(set, &router->monitor, &value) == ZMQ_EVENT_DISCONNECTED) {
        arrival->kind = ARRIVAL_ROUTE_DOWN;
        arrival->descriptor = value;
        return true;
    }
    /* Other failed handshakes are routine: a node that knows only an endpoint tries each key. */
    if (value == ZMQ_PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH)
        net_refuse(set->config.refusals, "a connection %s",
                   is_secure(router, set) ? "without a key"
                                          : "with a key, as this endpoint has none");
    return false;
}

/* Answers libzmq's question whether to admit a client (ZeroMQ RFC 27). The key becomes the user id
 * that libzmq puts on each of that client's messages. */
void router_take_authenticator(struct router *router, struct socket_set *set)
{
    enum {
        REQUEST_ID = 1,
        ADDRESS = 3,
        CLIENT_KEY = 6,
    };
    struct polled_socket *socket = &router->authenticator;
    zmq_msg_t *part = &set->part;
    char id[64], address[INET6_ADDRSTRLEN] = "", user[NET_KEY_TEXT_SIZE];
    size_t id_size = 0;
    struct net_key key = {0};
    for (int index = 1; zmq_msg_more(part) && socket_receive(set, socket); index++) {
        size_t size = zmq_msg_size(part);
        if (index == REQUEST_ID)
            memcpy(id, zmq_msg_data(part), id_size = min_u64(size, sizeof id));
        else if (index == ADDRESS)
            memcpy(address, zmq_msg_data(part), min_u64(size, sizeof address - 1));
        else if (index == CLIENT_KEY && size == NET_KEY_SIZE)
            memcpy(key.bytes, zmq_msg_data(part), size);
    }

    bool admitted = keyring_admits(set->config.keys, &key);
    net_key_format(&key, user);
    (void)(socket_send(socket, "1.0", 3, ZMQ_SNDMORE) &&
           socket_send(socket, id, id_size, ZMQ_SNDMORE) &&
           socket_send(socket, admitted ? "200" : "400", 3, ZMQ_SNDMORE) &&
           socket_send(socket, "", 0, ZMQ_SNDMORE) &&
           socket_send(socket, user, strlen(user), ZMQ_SNDMORE) && socket_send(socket, "", 0, 0));
    if (!admitted)
        net_refuse(set->config.refusals, "a connection from %s, whose key %s is not allowed",
                   address, user);
}

bool router_sender_holds(const struct router *router, const struct socket_set *set,
                         const struct net_key *key)
{
    if (!is_secure(router, set))
        return true;
    char expected[NET_KEY_TEXT_SIZE];
    net_key_format(key, expected);
    const char *user = zmq_msg_gets(&set->part, "User-Id");
    return user && strcmp(user, expected) == 0;
}
