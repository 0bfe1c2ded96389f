/* Another node: its address, its channel, and the connections that carry the channel's frames.
 * After any change to a peer it needs peer_serve, which roster_touch arranges. */
#ifndef DGC_NET_PEERS_PEER_H
#define DGC_NET_PEERS_PEER_H

#include "net/peers/connector.h"

/* A peer outlives its sessions. The roster owns it, and it owns its channel and connector. */
struct net_peer {
    struct net_address address;
    struct endpoint endpoint; /* where to connect: the advertised one, or one known to work */
    bool has_endpoint, endpoint_worked;
    bool nearby; /* its address is local to our own place, where the kernel tells of its death */
    bool is_same_user; /* it is on ipc, and our user owns its socket */
    uint64_t seat;     /* see seat_of; zero if unknown */

    bool greeted; /* it has sent a hello or a welcome, the only way to learn its features */
    uint64_t features;

    struct channel channel;
    enum net_failure death; /* fails this session and later ones, unless the node greets us */

    /* When both sides connect there are two ways to it, and the newer one is used. The link
     * counts as newer once the peer is heard on it. */
    struct connector connector;
    struct route route;
    int route_descriptor;
    bool route_is_newer;
    bool route_in_doubt; /* a connection with its descriptor has closed, and may have been it */
    bool has_called;     /* it has connected to us at some time */

    /* Used only by roster.c. */
    uint64_t last_used;
    uint64_t forget_at; /* while it has no session; zero until the next flush has set it */
    bool touched;
    struct net_peer *next_touched;
};

static inline bool peer_has_address(const struct net_peer *peer)
{
    return peer->address.endpoint[0] != '\0';
}

void peer_set_address(struct station *station, struct net_peer *peer,
                      const struct net_address *address);
bool peer_is_connected(const struct net_peer *peer);

/* Whether we have connected to it, and have no reason to think that it could connect to us. */
bool peer_cannot_call(const struct station *station, const struct net_peer *peer);

/* Counts its session towards the peer limit only while that is connected, or new, and in use. */
void peer_settle_slot(struct net_peer *peer);

/* News of the connections to the peer. `from` is as in connector_take_welcome. */
void peer_take_route(struct net_peer *peer, const struct arrival *arrival);
void peer_doubt_route(struct net_peer *peer);
void peer_take_link(struct station *station, struct net_peer *peer, struct connector *from);
void peer_heard_on_link(struct net_peer *peer);
void peer_lose_link(struct station *station, struct net_peer *peer, enum net_obstacle obstacle);

/* Runs the timers of a peer that has a session. */
void peer_tick(struct station *station, struct net_peer *peer);

/* Connects if need be, sends what the channel has, and sets the peer's timer. */
void peer_serve(struct station *station, struct net_peer *peer);

#endif
