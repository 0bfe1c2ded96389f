/* An outgoing connection: a DEALER that makes one attempt and is then closed, so that nothing waits
 * in it for a later connection. Private to this room. */
#ifndef DGC_NET_ZEROMQ_LINK_H
#define DGC_NET_ZEROMQ_LINK_H

#include "net/zeromq/socket.h"

struct net_link {
    struct polled_socket data, monitor;
    struct endpoint endpoint;
    node_id node; /* see link_set_node */
    bool secure;
    struct net_key key; /* if secure, what the other end has proved to hold */
    bool connected, shook_hands, down;
    enum net_obstacle obstacle; /* why it is down */
    LIST_ENTRY(net_link) in_transport;
};

/* Connects to link->endpoint. Closing is needed after a failure too. */
bool link_open(struct net_link *link, struct socket_set *set, bool prefer_ipv6);
void link_close(struct net_link *link, struct socket_set *set);

/* Takes an event of the link's monitor. */
void link_note_event(struct net_link *link, struct socket_set *set, int event);

#endif
