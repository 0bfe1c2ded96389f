/* The one ROUTER that all incoming connections share. Private to this room. */
#ifndef DGC_NET_ZEROMQ_ROUTER_H
#define DGC_NET_ZEROMQ_ROUTER_H

#include "net/zeromq/door.h"

struct router {
    struct door door;
    struct polled_socket data, monitor, authenticator;
};

/* Opens the door too, which is closed first and by itself. Closing is needed after a failure too.
 */
bool router_open(struct router *router, struct socket_set *set);
void router_close(struct router *router, struct socket_set *set);

/* Each reads on in a message that has begun in set->part, on the socket of that name. The first
 * stops at the frame, and is false for a foreign routing id. The second is true for an arrival. */
bool router_take_data(struct router *router, struct socket_set *set, struct arrival *arrival);
bool router_take_monitor(struct router *router, struct socket_set *set, struct arrival *arrival);
void router_take_authenticator(struct router *router, struct socket_set *set);

/* transport_sender_holds, for the frame that was taken last. */
bool router_sender_holds(const struct router *router, const struct socket_set *set,
                         const struct net_key *key);

#endif
