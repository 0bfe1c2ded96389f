/* An outgoing connection: a DEALER that makes one attempt and is then closed, so that nothing waits
 * in it for a later connection. Private to this room. */
#ifndef DGC_NET_ZEROMQ_LINK_H
#define DGC_NET_ZEROMQ_LINK_H

#include <sys/types.h>

#include "net/zeromq/socket.h"

struct net_link {
    struct polled_socket data, monitor;
    struct endpoint endpoint;
    node_id node; /* see link_set_node */
    bool secure;
    struct net_key key; /* if secure, what the other end has proved to hold */
    bool opening;       /* counted in socket_set.opening, until its monitor first speaks */
    bool connected, shook_hands, down;
    int descriptor;             /* once connected: libzmq's, which it may close at any moment */
    ino_t inode;                /* tells that connection from a later one with its number */
    enum net_obstacle obstacle; /* why it is down */
    LIST_ENTRY(net_link) in_transport;
};

/* Closing is needed after a failure too. Abandoning stands in for it in a forked child. */
bool link_open(struct net_link *link, struct socket_set *set, const union socket_address *address);
void link_close(struct net_link *link, struct socket_set *set);
void link_abandon(const struct net_link *link);

/* Reads on in a message of the link's monitor that has begun in set->part. */
void link_take_event(struct net_link *link, struct socket_set *set);

#endif
