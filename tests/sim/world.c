/* Simulated nodes, each the host of one real collector. */
#include "sim/world.h"

#include "collector/core/state.h"
#include "unit/random.h"

enum {
    DEFAULT_RETRY_MS = 20,
    MOST_ALLOCATIONS_BEFORE_FAILURE = 20,
};

/* Time moves a millisecond a step at most, so this runs out only when all else has stopped. */
#define DEFAULT_PATIENCE_MS UINT64_C(1000000000)

void node_wake(struct node *node)
{
    if (!node->listed)
        append(&node->world->busy_nodes, node->number);
    node->listed = true;
}

struct collector *node_enter(struct node *node)
{
    struct world *w = node->world;
    node->needs_flush = true;
    node_wake(node);
    if (w->allocation_failure_percent &&
        random_percent(&w->random, w->allocation_failure_percent)) {
        uint32_t most = 1 + random_below(&w->random, MOST_ALLOCATIONS_BEFORE_FAILURE);
        mem_fail_nth(1 + random_below(&w->random, most)); /* most calls allocate little */
        w->disturbed = true;
    }
    return node->collector;
}

void node_leave(struct node *node)
{
    if (node->world->allocation_failure_percent)
        mem_fail_nth(0);
}

void node_flush(struct node *node)
{
    node->deadline = collector_flush(node_enter(node), node->world->now, node->world->effort);
    node_leave(node);
    node->needs_flush = collector_has_work(node->collector);
    oracle_check_agreement(node->world, node);
}

/* Sending counts as one of the collector's allocations; the simulator's own must not fail. */
static bool send_or_watch(struct node *node, node_id to, const struct message *message)
{
    struct world *w = node->world;
    uint64_t countdown = w->allocation_failure_percent ? mem_fail_nth(0) : 0;
    if (countdown == 1)
        return false;
    uint32_t peer = map_get(&w->node_numbers, to);
    if (peer == MAP_ABSENT || peer == node->number)
        violate(w, "n%u addresses a node that is not a peer", node->number);
    else if (message)
        network_send_message(w, node->number, peer, message);
    else
        network_watch(w, node->number, peer);
    if (countdown)
        mem_fail_nth(countdown - 1);
    return true;
}

static bool host_send(void *context, node_id to, const struct message *message)
{
    return send_or_watch(context, to, message);
}

static bool host_watch(void *context, node_id peer)
{
    return send_or_watch(context, peer, NULL);
}

static uint64_t host_features(void *context, node_id id)
{
    const struct node *node = context;
    const struct world *w = node->world;
    uint32_t peer = map_get(&w->node_numbers, id);
    uint32_t slot = map_get(&w->channel_slots, (uint64_t)node->number << 32 | peer);
    const struct channel *channel = slot != MAP_ABSENT ? w->channels.at[slot] : NULL;
    return channel && (channel->open || channel->reverse->open) ? w->nodes.at[peer]->features : 0;
}

static void host_release_entry(void *context, uint32_t slot)
{
    struct node *node = context;
    uint32_t object = node->entry_objects.at[slot];
    log_event(node->world, node->number, "releases the entry of o%u", object);
    object_at(node->world, object)->entry = node->entry_objects.at[slot] = NOTHING;
    node->needs_collection = node->world->oracle_due = true;
    node->has_new_garbage = node->has_finalizers;
    node->entries_gone++;
    node->world->sweeps += node->collector->stats.entries_swept - node->entries_swept;
    node->entries_swept = node->collector->stats.entries_swept;
}

static void host_listing_settled(void *context)
{
    struct node *node = context;
    node->inbox_may_be_ready = true;
    /* A provisional proxy may have become whole. As for a call, only a fault makes that a risk. */
    node->world->oracle_due |= node->world->faults > 0;
}

static void host_summary_outdated(void *context)
{
    struct node *node = context;
    node->summary_outdated = node->needs_collection = true;
}

static uint32_t host_epoch(void *context)
{
    return ((struct node *)context)->epoch;
}

uint32_t world_add_node(struct world *w)
{
    struct node *node = calloc(1, sizeof *node);
    if (!node)
        abort();
    node->world = w;
    node->number = w->nodes.count;
    node->id = random_next(&w->random) | 1;
    if (w->config.feature_set_count > 0)
        node->features = w->config.feature_sets[node->number % w->config.feature_set_count];
    w->common_features &= node->features;
    node->deadline = NO_DEADLINE;
    node->epoch = UINT32_MAX - random_below(&w->random, 8); /* it has to survive wrapping */
    node->collector = collector_create(
        &(struct collector_config){
            .self = node->id,
            .tracing = !w->config.listing_only,
            .retry_ms = w->config.retry_ms ? w->config.retry_ms : DEFAULT_RETRY_MS,
            .patience_ms = w->config.patience_ms ? w->config.patience_ms : DEFAULT_PATIENCE_MS,
            .least_tallied =
                w->config.least_tallied ? w->config.least_tallied : DEFAULT_LEAST_TALLIED,
            .most_children = w->config.most_children,
            .features = node->features,
            .waived_rules = w->config.waived_rules,
        },
        &(struct collector_host){node, host_send, host_watch, host_features, host_release_entry,
                                 host_listing_settled, host_summary_outdated, host_epoch});
    if (!node->collector || !map_put(&w->node_numbers, node->id, node->number))
        abort();
    node->collector->last_visit = node->collector->last_blackening = node->epoch; /* so do these */
    append(&w->nodes, node);
    return node->number;
}

struct world *world_create(struct world_config config, uint32_t node_count)
{
    struct world *w = calloc(1, sizeof *w);
    if (!w)
        abort();
    w->config = config;
    w->random = scramble(config.seed);
    w->collect_percent = w->network_percent = 50;
    w->effort = ANY_EFFORT;
    w->common_features = UINT64_MAX;
    for (uint32_t i = 0; i < node_count; i++)
        world_add_node(w);
    return w;
}

static void add_paths(struct tally *tally, const struct node *node)
{
    for (int path = 0; node->collector && path < PATH_COUNT; path++)
        tally->paths[path] += collector_path_count(node->collector, path);
}

static void shut_down(struct node *node)
{
    add_paths(&node->world->tally, node);
    collector_destroy(node->collector);
    summary_free(node->summary);
    node->collector = NULL;
    node->summary = NULL;
    node->deadline = NO_DEADLINE;
    VEC_EACH (call, &node->inbox)
        call_discard(node->world, *call);
    VEC_EACH (object, &node->objects) {
        vec_free(&object_at(node->world, *object)->fields);
        object_at(node->world, *object)->freed = true;
    }
    vec_free(&node->inbox);
    vec_free(&node->objects);
    vec_free(&node->roots);
    vec_free(&node->to_finalize);
    vec_free(&node->unreachable);
    vec_free(&node->entry_objects);
    vec_free(&node->exit_proxies);
    vec_free(&node->dead_exits);
}

void world_crash(struct world *w, uint32_t node)
{
    log_event(w, node, "CRASHES");
    w->faults++;
    shut_down(w->nodes.at[node]);
    network_node_died(w, node);
}

void world_destroy(struct world *w)
{
    network_free(w);
    VEC_EACH (node, &w->nodes) {
        shut_down(*node);
        free(*node);
    }
    vec_free(&w->nodes);
    map_free(&w->node_numbers);
    vec_free(&w->objects);
    vec_free(&w->calls);
    vec_free(&w->busy_nodes);
    vec_free(&w->stack);
    free(w);
}

struct tally world_tally(const struct world *w)
{
    struct tally tally = w->tally;
    VEC_EACH (node, &w->nodes)
        add_paths(&tally, *node);
    return tally;
}

void tally_add(struct tally *sum, const struct tally *tally)
{
    for (int type = 0; type < MSG_TYPE_LIMIT; type++) {
        sum->messages[type] += tally->messages[type];
        sum->strikes[type] += tally->strikes[type];
    }
    for (int path = 0; path < PATH_COUNT; path++)
        sum->paths[path] += tally->paths[path];
    sum->steps += tally->steps;
    sum->collections += tally->collections;
    sum->freed += tally->freed;
    sum->closings += tally->closings;
    sum->closings_amid_calls += tally->closings_amid_calls;
    sum->closings_amid_traces += tally->closings_amid_traces;
    sum->finalizers_run += tally->finalizers_run;
    sum->revivals += tally->revivals;
    sum->false_edges_walked += tally->false_edges_walked;
    sum->holds += tally->holds;
    if (tally->widest_group > sum->widest_group)
        sum->widest_group = tally->widest_group;
}

uint64_t tally_messages(const struct tally *tally)
{
    uint64_t total = 0;
    for (int type = 0; type < MSG_TYPE_LIMIT; type++)
        total += tally->messages[type];
    return total;
}
