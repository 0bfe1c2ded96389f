/* Finding, serving and forgetting peers and dials. */
#include "net/peers/roster.h"

#include <stdlib.h>

#include "net/channel/lull.h"

enum {
    REMEMBERED_PER_SESSION = 4,
    LEAST_REMEMBERED_MS = 5000,
    FORGET_TOGETHER_MS = 1000,
};

struct net_peer *roster_find(const struct net *net, node_id node)
{
    uint32_t index = map_get(&net->peer_index, node);
    return index != MAP_ABSENT ? net->peers.at[index] : NULL;
}

struct net_peer *roster_find_or_add(struct net *net, node_id node)
{
    struct net_peer *peer = roster_find(net, node);
    if (!peer) {
        if (!vec_reserve(&net->peers, 1) || !map_reserve(&net->peer_index, 1))
            return NULL;
        peer = mem_zeroed(1, sizeof *peer);
        if (!peer)
            return NULL;
        peer->address.node = peer->connector.node = node;
        channel_init(&peer->channel, &net->station.group, node);
        (void)map_put(&net->peer_index, node, net->peers.count);
        net->peers.at[net->peers.count++] = peer;
    }
    peer->last_used = ++net->last_use;
    peer->forget_at = 0;
    return peer;
}

void roster_touch(struct net *net, struct net_peer *peer)
{
    if (peer->touched)
        return;
    peer->touched = true;
    peer->last_used = ++net->last_use;
    peer->next_touched = net->touched;
    net->touched = peer;
}

/* A peer that has failed is kept for the sake of frames that are still on their way, and any other
 * for as long as a trace may take to use its address. Nothing could bring back a setting, or the
 * way to a peer that we have had to call, so only the limit on their number ends those. */
static uint64_t time_to_forget(const struct net *net, const struct net_peer *peer)
{
    const struct station *station = &net->station;
    const struct channel *channel = &peer->channel;
    bool failed = channel->last_ended != 0 && !channel->closed;
    if ((channel->closed && peer_cannot_call(station, peer)) ||
        (channel_has_setting(channel) && !peer->death))
        return NET_NEVER;
    uint64_t at =
        station->now + max_u64(failed ? 0 : station->group.failure_timeout_ms, LEAST_REMEMBERED_MS);
    return at - at % FORGET_TOGETHER_MS + FORGET_TOGETHER_MS;
}

static void set_time_to_forget(struct net *net, struct net_peer *peer)
{
    if (channel_is_open(&peer->channel)) {
        peer->forget_at = 0;
        return;
    }
    if (peer->forget_at == 0)
        peer->forget_at = time_to_forget(net, peer);
    net->has_lifelines |= peer->channel.closed && peer_cannot_call(&net->station, peer);
    station_wake_by(&net->station, peer->forget_at);
}

/* The host does not know of these sessions until they are up, so it hears nothing if one fails. */
static void reopen_lifelines(struct net *net)
{
    net->has_lifelines = false;
    VEC_EACH (each, &net->peers) {
        struct net_peer *peer = *each;
        if (peer->channel.closed && peer_cannot_call(&net->station, peer) &&
            channel_open(&peer->channel))
            roster_touch(net, peer);
    }
}

static void serve_touched(struct net *net)
{
    while (net->touched) {
        struct net_peer *peer = net->touched;
        net->touched = peer->next_touched;
        peer->touched = false;
        peer_serve(&net->station, peer);
        set_time_to_forget(net, peer);
    }
}

void roster_flush(struct net *net)
{
    serve_touched(net);
    if (net->has_lifelines && station_is_sought(&net->station)) {
        reopen_lifelines(net);
        serve_touched(net);
    }
}

/* Only this visits idle peers. Serving each peer and dial sets its timer anew. */
void roster_run_timers(struct net *net)
{
    net->station.timers_at = NET_NEVER;
    for (uint32_t i = 0; i < net->peers.count; i++) {
        struct net_peer *peer = net->peers.at[i];
        if (channel_is_open(&peer->channel)) {
            peer_tick(&net->station, peer);
            roster_touch(net, peer);
        } else if (peer->forget_at != 0 && peer->forget_at <= net->station.now) {
            net->has_expired = true;
        } else {
            set_time_to_forget(net, peer);
        }
    }
    for (struct net_dial *dial = LIST_FIRST(&net->dials); dial; dial = LIST_NEXT(dial, in_net))
        dial_serve(&net->station, dial);
}

bool roster_make_room(struct net *net)
{
    for (uint32_t i = 0; i < net->peers.count && channel_group_is_full(&net->station.group); i++) {
        struct net_peer *peer = net->peers.at[i];
        if (peer->channel.session.has_slot && peer->channel.session.up) {
            lull_review(&peer->channel, net->station.now);
            peer_settle_slot(peer);
        }
    }
    return !channel_group_is_full(&net->station.group);
}

static void peer_free(struct net_peer *peer)
{
    connector_free(&peer->connector);
    channel_free(&peer->channel);
    mem_free(peer);
}

static int open_then_latest(const void *left, const void *right)
{
    const struct net_peer *a = *(struct net_peer *const *)left,
                          *b = *(struct net_peer *const *)right;
    if (channel_is_open(&a->channel) != channel_is_open(&b->channel))
        return channel_is_open(&a->channel) ? -1 : 1;
    return (a->last_used < b->last_used) - (a->last_used > b->last_used);
}

static void forget(struct net *net, uint32_t index)
{
    struct net_peer *peer = net->peers.at[index];
    map_remove(&net->peer_index, peer->address.node);
    vec_swap_remove(&net->peers, index);
    if (index < net->peers.count)
        (void)map_put(&net->peer_index, net->peers.at[index]->address.node, index);
    connector_reset(&net->station, &peer->connector);
    peer_free(peer);
}

static void forget_expired(struct net *net)
{
    net->has_expired = false;
    for (uint32_t i = net->peers.count; i-- > 0;)
        if (net->peers.at[i]->forget_at != 0 && net->peers.at[i]->forget_at <= net->station.now)
            forget(net, i);
    vec_trim(&net->peers);
    map_trim(&net->peer_index);
}

void roster_forget(struct net *net)
{
    if (net->has_expired)
        forget_expired(net);
    uint64_t limit = net->station.group.peer_limit;
    uint64_t kept = net->station.group.counters.peers + REMEMBERED_PER_SESSION * limit;
    if (net->peers.count <= kept + limit)
        return;
    qsort(net->peers.at, net->peers.count, sizeof *net->peers.at, open_then_latest);
    while (net->peers.count > kept)
        forget(net, net->peers.count - 1);
    for (uint32_t i = 0; i < net->peers.count; i++)
        (void)map_put(&net->peer_index, net->peers.at[i]->address.node, i);
}

/* A peer that is answering on that endpoint now needs no second connection to say who it is. */
static node_id known_listener(const struct net *net, const struct endpoint *endpoint)
{
    for (uint32_t i = 0; i < net->peers.count; i++) {
        const struct net_peer *peer = net->peers.at[i];
        const struct channel_session *session = &peer->channel.session;
        if (session->up && !session->away && !session->doom && !peer->death &&
            (peer->connector.welcomed || (peer->nearby && peer_is_connected(peer))) &&
            endpoint_equal(&peer->endpoint, endpoint))
            return peer->address.node;
    }
    return NO_NODE;
}

struct net_dial *roster_add_dial(struct net *net, const struct endpoint *endpoint)
{
    struct net_dial *dial = mem_zeroed(1, sizeof *dial);
    if (!dial)
        return NULL;
    dial->endpoint = *endpoint;
    dial->answer = known_listener(net, endpoint);
    LIST_INSERT_HEAD(&net->dials, dial, in_net);
    if (dial->answer == NO_NODE)
        station_wake_by(&net->station, 0);
    return dial;
}

struct net_dial *roster_dial_of(const struct net *net, const struct net_link *link)
{
    struct net_dial *dial = LIST_FIRST(&net->dials);
    while (dial->connector.link != link)
        dial = LIST_NEXT(dial, in_net);
    return dial;
}

void roster_lose_link(struct net *net, const struct arrival *arrival, enum net_obstacle obstacle)
{
    struct net_peer *peer = roster_find(net, arrival->route.node);
    if (peer) {
        peer_lose_link(&net->station, peer, obstacle);
        roster_touch(net, peer);
    } else {
        dial_lose_link(&net->station, roster_dial_of(net, arrival->link), obstacle);
    }
}

void roster_free(struct net *net)
{
    for (struct net_dial *dial = LIST_FIRST(&net->dials), *next; dial; dial = next) {
        next = LIST_NEXT(dial, in_net);
        connector_free(&dial->connector);
        mem_free(dial);
    }
    VEC_EACH (peer, &net->peers)
        peer_free(*peer);
    vec_free(&net->peers);
    map_free(&net->peer_index);
    keyring_free(&net->keys);
    mem_free(net);
}
