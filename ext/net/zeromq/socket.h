/* What the router and the links do alike with ZeroMQ sockets. Private to this room. */
#ifndef DGC_NET_ZEROMQ_SOCKET_H
#define DGC_NET_ZEROMQ_SOCKET_H

#include <zmq.h>

#include "net/access/descriptors.h"
#include "net/zeromq/poller.h"
#include "net/zeromq/transport.h"

#define SOCKET_LINGER_MS 50

/* What all the sockets of one node share. */
struct socket_set {
    void *context;
    struct poller poller;
    struct transport_config config;
    uint64_t last_serial; /* of routes, and of the names of monitors */
    zmq_msg_t part;       /* the latest that was received, on any socket */
    unsigned opening;     /* links for which libzmq's thread may have yet to take a descriptor */
};

/* Whether that many descriptors will be free once libzmq's thread has caught up. */
static inline bool socket_set_has_room(const struct socket_set *set, unsigned need)
{
    return descriptors_suffice(need + set->opening);
}

/* Closing is needed after a failure too, and harmless if the socket was never opened. */
bool socket_open(struct socket_set *set, struct polled_socket *socket, int type);
void socket_close(struct socket_set *set, struct polled_socket *socket);

/* In a forked child, where libzmq cannot be called. */
void socket_abandon(const struct polled_socket *socket);

/* Opens a socket for frames, and a monitor that reports those events on it. */
bool socket_open_monitored(struct socket_set *set, struct polled_socket *socket, int type,
                           struct polled_socket *monitor, int events);
void socket_close_monitored(struct socket_set *set, struct polled_socket *socket,
                            struct polled_socket *monitor, int linger_ms);

bool socket_set_int(struct polled_socket *socket, int option, int value);
bool socket_set_key(struct polled_socket *socket, int option, const struct net_key *key);

/* Takes zmq_bind or zmq_connect. */
bool socket_attach(struct polled_socket *socket, int (*how)(void *, const char *), const char *to);

/* None of these waits. What is received goes into set->part. */
bool socket_send(struct polled_socket *socket, const void *bytes, size_t size, int more);
bool socket_receive(struct socket_set *set, struct polled_socket *socket);
void socket_skip_rest(struct socket_set *set, struct polled_socket *socket);

/* Reads the rest of a monitor's message, begun in set->part, and returns the event. */
int socket_take_event(struct socket_set *set, struct polled_socket *monitor, int32_t *value);

#endif
