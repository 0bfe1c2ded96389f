/* Checking that a greeting is from whom it says, and giving its connection to that peer. */
#include "net/peers/greeting.h"

#include <inttypes.h>

#include "net/access/descriptors.h"
#include "net/peers/death.h"

void greeting_refuse_forgery(struct net *net, node_id claimed)
{
    net_refuse(&net->station.refusals,
               "a message in the name of node %016" PRIx64 ", whose sender is not that node",
               claimed);
}

/* A greeting must come from the holder of the key in it, and of the key known for its node. */
static bool read_greeting(struct net *net, const struct arrival *arrival,
                          struct net_address *address)
{
    if (!net_address_decode(address, arrival->frame.payload, arrival->frame.payload_size)) {
        net_refuse(&net->station.refusals, "a greeting with a malformed address");
        return false;
    }
    const struct net_peer *peer = roster_find(net, address->node);
    const struct net_address *known = peer && peer_has_address(peer) ? &peer->address : NULL;
    if (address->node == net->station.self.node)
        known = &net->station.self;
    if (!transport_sender_holds(net->station.transport, arrival, &address->key) ||
        (known && !transport_sender_holds(net->station.transport, arrival, &known->key)) ||
        (!arrival->link && arrival->route.node != address->node)) {
        greeting_refuse_forgery(net, address->node);
        return false;
    }
    return true;
}

static uint64_t seat_of_sender(const struct arrival *arrival, const struct net_address *address)
{
    uint64_t told = arrival->frame.seat;
    return told != 0 ? told : seat_of(address->place, address->endpoint);
}

static void take_greeting(struct net *net, struct net_peer *peer, const struct arrival *arrival,
                          const struct net_address *address)
{
    peer_set_address(&net->station, peer, address);
    peer->features = arrival->frame.features;
    peer->seat = seat_of_sender(arrival, address);
    peer->channel.has_lulls = peer->features & net->station.features & NET_FEATURE_LULLS;
    peer->greeted = true;
    roster_touch(net, peer);
}

static const char *reason_to_refuse(struct net *net, const struct net_peer *peer)
{
    if (channel_is_open(&peer->channel))
        return NULL;
    if (!roster_make_room(net))
        return "the limit of peers is reached";
    return descriptors_suffice_for_new_peer()
               ? NULL
               : "this process is out of descriptors (see ulimit -n)";
}

void greeting_answer_hello(struct net *net, const struct arrival *arrival)
{
    struct net_address address;
    if (net->station.group.stopping || !read_greeting(net, arrival, &address))
        return;
    if (address.node != net->station.self.node) {
        struct net_peer *peer = roster_find_or_add(net, address.node);
        const char *reason = peer ? reason_to_refuse(net, peer) : "out of memory";
        if (reason) {
            net_refuse(&net->station.refusals, "%s: %s", address.endpoint, reason);
            transport_send(net->station.transport, NULL, &arrival->route,
                           &(struct net_frame){.type = FRAME_REFUSAL});
            return;
        }
        take_greeting(net, peer, arrival, &address);
        peer_take_route(peer, arrival);
    }
    station_greet(&net->station, FRAME_WELCOME, NULL, &arrival->route);
}

/* Two sockets cannot listen on one port. They can on one path, if the first has lost its file. */
static bool has_lost_seat(const struct net_peer *peer, uint64_t taken)
{
    if (taken == 0 || taken != peer->seat ||
        (peer_is_connected(peer) && !peer->channel.session.away))
        return false;
    return peer->endpoint.tcp || (peer->nearby && death_is_shown_by_successor(&peer->endpoint));
}

static void welcome_for_peer(struct net *net, struct net_peer *peer, const struct arrival *arrival,
                             const struct net_address *address)
{
    if (address->node == peer->address.node) {
        take_greeting(net, peer, arrival, address);
        peer_take_link(&net->station, peer, &peer->connector);
    } else {
        if (has_lost_seat(peer, seat_of_sender(arrival, address)))
            peer->death = NET_FAILED_REPLACED;
        roster_lose_link(net, arrival, NET_OTHER_NODE);
    }
}

static void welcome_for_dial(struct net *net, struct net_dial *dial, const struct arrival *arrival,
                             const struct net_address *address)
{
    if (address->node != net->station.self.node) {
        struct net_peer *peer = roster_find_or_add(net, address->node);
        if (!peer || channel_watch(&peer->channel) != NET_OK) {
            dial_lose_link(&net->station, dial, NET_CROWDED);
            return;
        }
        take_greeting(net, peer, arrival, address);
        peer_take_link(&net->station, peer, &dial->connector);
    }
    connector_reset(&net->station, &dial->connector);
    dial->answer = address->node;
}

void greeting_take_answer(struct net *net, const struct arrival *arrival)
{
    struct net_peer *peer = roster_find(net, arrival->route.node);
    struct net_address address;
    if (arrival->frame.type == FRAME_REFUSAL)
        roster_lose_link(net, arrival, NET_CROWDED);
    else if (arrival->frame.type != FRAME_WELCOME || !read_greeting(net, arrival, &address))
        roster_lose_link(net, arrival, NET_NO_ANSWER);
    else if (peer)
        welcome_for_peer(net, peer, arrival, &address);
    else
        welcome_for_dial(net, roster_dial_of(net, arrival->link), arrival, &address);
}
