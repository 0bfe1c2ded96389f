/* Chooses what happens next. Anything that is due may be put off for any finite time. */
#include "sim/world.h"
#include "unit/random.h"

enum {
    FLUSH_AT_ONCE_PERCENT = 70,
    SETTLE_STEPS = 400000,
    SETTLE_STEPS_PER_OBJECT = 200,
};

static bool has_results(const struct node *node)
{
    return node->summary || node->dead_exits.count > 0;
}

static bool node_has_work(const struct node *node)
{
    return node->collector &&
           (node->needs_flush || node->needs_collection || node->inbox_may_be_ready ||
            has_results(node) || node->to_finalize.count > 0);
}

static bool step_node(struct world *w, struct node *node)
{
    switch (random_below(&w->random, 4)) {
    case 0:
        if (!node->needs_flush)
            return false;
        node_flush(node);
        return true;
    case 1:
        return (node->inbox_may_be_ready && call_handle_next(node)) || finalize_next(node);
    case 2:
        if (!has_results(node))
            return false;
        local_gc_report(node);
        return true;
    default:
        if (!node->needs_collection || !random_percent(&w->random, w->collect_percent))
            return false;
        local_gc_collect(node);
        return true;
    }
}

/* Each returns the node that has acted, or NULL. */
static struct node *try_some_node(struct world *w)
{
    uint32_t place = random_below(&w->random, w->busy_nodes.count);
    struct node *node = w->nodes.at[w->busy_nodes.at[place]];
    if (node_has_work(node))
        return step_node(w, node) ? node : NULL;
    node->listed = false;
    vec_swap_remove(&w->busy_nodes, place);
    return NULL;
}

static struct node *try_some_channel(struct world *w)
{
    uint32_t place = random_below(&w->random, w->busy_channels.count);
    struct channel *channel = w->busy_channels.at[place];
    if (!channel_has_work(channel) || (w->held && channel == w->held)) {
        channel->listed = false;
        vec_swap_remove(&w->busy_channels, place);
        return NULL;
    }
    if (random_percent(&w->random, channel->stall_percent))
        return NULL;
    network_deliver(w, channel);
    return w->nodes.at[channel->to];
}

/* A mutator that is much quicker than the collectors can be gone before they look. */
static void hurry(struct world *w, struct node *node)
{
    if (node->inbox.count == 0 || !random_percent(&w->random, w->haste_percent) ||
        !call_handle_next(node))
        return;
    local_gc_collect(node);
    local_gc_report(node);
}

bool world_step(struct world *w)
{
    struct node *actor = NULL;
    while (!actor) {
        if (w->held &&
            (w->tally.steps >= w->held_until || w->busy_nodes.count + w->busy_channels.count == 0))
            network_hold(w, NULL, 0);
        bool nodes = w->busy_nodes.count > 0, channels = w->busy_channels.count > 0;
        if (!nodes && !channels)
            return false;
        bool use_network = channels && (!nodes || random_percent(&w->random, w->network_percent));
        actor = use_network ? try_some_channel(w) : try_some_node(w);
    }
    hurry(w, actor);
    if (actor->collector && actor->needs_flush && random_percent(&w->random, FLUSH_AT_ONCE_PERCENT))
        node_flush(actor);
    closing_step(w, actor);
    w->tally.steps++;
    /* Only the release of an entry can turn a safe state into an unsafe one. */
    if (w->oracle_due)
        oracle_check_safety(w);
    return true;
}

void world_advance_time(struct world *w, uint64_t now)
{
    w->now = now;
    VEC_EACH (node, &w->nodes) {
        if ((*node)->deadline <= now) {
            (*node)->needs_flush = true;
            node_wake(*node);
        }
    }
}

static uint64_t next_deadline(const struct world *w)
{
    uint64_t deadline = NO_DEADLINE;
    VEC_EACH (node, &w->nodes)
        if ((*node)->deadline < deadline)
            deadline = (*node)->deadline;
    return deadline;
}

void world_settle(struct world *w)
{
    uint64_t limit = SETTLE_STEPS + (uint64_t)SETTLE_STEPS_PER_OBJECT * w->objects.count;
    for (uint64_t step = 0; !has_violation(w); step++) {
        if (step == limit)
            violate(w, "the collectors never come to rest");
        if (world_step(w))
            continue;
        uint64_t deadline = next_deadline(w);
        if (deadline == NO_DEADLINE)
            return;
        world_advance_time(w, deadline > w->now ? deadline : w->now);
    }
}
