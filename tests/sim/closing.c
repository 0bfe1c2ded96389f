/* Closes channels that a collector says it does not rely on. The real network also waits until the
 * peer agrees and nothing is in flight, so this allows more than can happen there. */
#include "sim/world.h"
#include "unit/random.h"

static bool has_whole_proxy(struct world *w, uint32_t node, uint32_t host)
{
    VEC_EACH (number, &w->nodes.at[node]->objects) {
        const struct object *object = object_at(w, *number);
        if (object->exit != NOTHING && object_at(w, object->target)->node == host &&
            proxy_is_whole(w, *number))
            return true;
    }
    return false;
}

/* An exit does not know that its object has gone. */
static bool has_dangling_proxy(const struct world *w, uint32_t node, uint32_t host)
{
    VEC_EACH (number, &w->nodes.at[node]->objects) {
        const struct object *object = object_at(w, *number);
        if (object->forfeit && object_at(w, object->target)->node == host)
            return true;
    }
    return false;
}

static bool is_relied_on(const struct world *w, const struct channel *channel)
{
    return collector_reliance(w->nodes.at[channel->from]->collector,
                              w->nodes.at[channel->to]->id) != RELIES_ON_NOTHING;
}

static void close_channel(struct world *w, struct channel *channel)
{
    struct node *node = w->nodes.at[channel->from];
    if (has_whole_proxy(w, channel->from, channel->to))
        violate(w, "n%u closes its channel to n%u, whose object it holds", channel->from,
                channel->to);
    log_event(w, channel->from, "closes its channel to n%u", channel->to);
    w->tally.closings++;
    w->tally.closings_amid_calls += w->calls.count > 0;
    w->tally.closings_amid_traces += collector_stats(node->collector).open_visits > 0;
    channel->open = false;
    collector_peer_closed(node->collector, w->nodes.at[channel->to]->id);
}

void closing_step(struct world *w, const struct node *node)
{
    if (w->closing_percent == 0 || !node->collector ||
        !random_percent(&w->closing_random, w->closing_percent))
        return;
    for (uint32_t peer = 0; peer < w->nodes.count; peer++) {
        uint32_t slot = map_get(&w->channel_slots, (uint64_t)node->number << 32 | peer);
        struct channel *channel = slot != MAP_ABSENT ? w->channels.at[slot] : NULL;
        if (channel && channel->open && !channel->cut && !is_relied_on(w, channel))
            close_channel(w, channel);
    }
}

void oracle_check_channels(struct world *w)
{
    for (uint32_t i = 0; w->closing_percent != 0 && i < w->channels.count; i++) {
        const struct channel *channel = w->channels.at[i];
        uint32_t node = channel->from, peer = channel->to;
        if (is_up(w, node) && is_relied_on(w, channel) && !has_whole_proxy(w, node, peer) &&
            !has_whole_proxy(w, peer, node) && !has_dangling_proxy(w, node, peer))
            violate(w, "n%u keeps its channel to n%u for nothing", node, peer);
    }
}
