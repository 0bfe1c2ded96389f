/* What a net holds: its station, and the peers and dials that it owns and serves. */
#ifndef DGC_NET_PEERS_ROSTER_H
#define DGC_NET_PEERS_ROSTER_H

#include "base/map.h"
#include "net/peers/dial.h"
#include "net/peers/peer.h"

struct net {
    struct keyring keys; /* lent to the station */
    struct station station;

    VEC(struct net_peer *) peers;
    struct map peer_index;
    uint64_t last_use;         /* orders the peers by how lately they were used */
    struct net_peer *touched;  /* the list of those that the next flush serves */
    struct net_peer *reserved; /* between net_reserve and net_commit */
    LIST_HEAD(, net_dial) dials;
    bool has_lifelines; /* some peer that cannot call us may have lost its session as unused */
    bool has_expired;   /* some peer is due to be forgotten */
};

/* NULL if the node is unknown, or if there is no memory to add it. */
struct net_peer *roster_find(const struct net *net, node_id node);
struct net_peer *roster_find_or_add(struct net *net, node_id node);

/* roster_flush serves the peers that were touched since it last ran. */
void roster_touch(struct net *net, struct net_peer *peer);
void roster_flush(struct net *net);
void roster_run_timers(struct net *net);

/* Whether a new session can have a slot, once those that have fallen out of use give theirs up. */
bool roster_make_room(struct net *net);

/* Forgets peers without a session: those whose time is up, and the oldest if there are too many.
 * Only while no peer is touched, and no callback is running. */
void roster_forget(struct net *net);

/* NULL if memory is short. */
struct net_dial *roster_add_dial(struct net *net, const struct endpoint *endpoint);

/* The dial that holds a link with no node. */
struct net_dial *roster_dial_of(const struct net *net, const struct net_link *link);

/* Tells the peer or dial that holds the arrival's link. */
void roster_lose_link(struct net *net, const struct arrival *arrival, enum net_obstacle obstacle);

/* Frees the net and all it holds, once the transport is gone or was never opened. */
void roster_free(struct net *net);

#endif
