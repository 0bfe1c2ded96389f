/* Prefetches exit lists and back lists. */
#include "collector/tables/warm.h"

#include "base/bits.h"

enum {
    MOST_EDGES = 8, /* of each item */
};

struct warm_batch {
    uint32_t vertices[WARM_BATCH * MOST_EDGES];
    uint32_t count;
};

static uint32_t batch_size(const struct collector *c, uint32_t count)
{
    return !c->graph.is_scattered ? 0 : count < WARM_BATCH ? count : WARM_BATCH;
}

static void prefetch_whole(const void *item, size_t size)
{
    if (!item)
        return;
    prefetch(item);
    prefetch((const char *)item + size - 1);
}

static void add_unseen(const struct graph *graph, struct warm_batch *batch, struct vertices run,
                       const uint8_t *seen)
{
    for (uint32_t i = 0; i < run.count && i < MOST_EDGES; i++) {
        uint32_t vertex = run.at[i];
        if (seen && bit_is_set(seen, vertex))
            continue;
        prefetch(&graph->summary->slots[vertex]);
        batch->vertices[batch->count++] = vertex;
    }
}

void warm_exit_lists(const struct collector *c, const uint32_t *entry_slots, uint32_t count,
                     const uint8_t *seen)
{
    const struct graph *graph = &c->graph;
    count = batch_size(c, count);
    for (uint32_t i = 0; i < count; i++)
        if (entry_slots[i] < c->entries.count)
            prefetch_whole(&c->entries.at[entry_slots[i]], sizeof(struct entry));

    uint32_t starts[WARM_BATCH], start_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t slot = entry_slots[i];
        uint32_t vertex = slot < c->entries.count ? c->entries.at[slot].state.vertex : NO_VERTEX;
        if (vertex == NO_VERTEX)
            continue;
        prefetch(&graph->summary->first_edge[vertex]);
        prefetch(&graph->outdated[vertex]);
        starts[start_count++] = vertex;
    }
    for (uint32_t i = 0; i < start_count; i++)
        prefetch(successors(graph, starts[i]).at);

    struct warm_batch reached;
    reached.count = 0;
    for (uint32_t i = 0; i < start_count; i++)
        add_unseen(graph, &reached, successors(graph, starts[i]), seen);
    for (uint32_t i = 0; i < reached.count; i++)
        prefetch_whole(exit_at(c, reached.vertices[i]), sizeof(struct exit));
}

void warm_exit_lists_of_objects(const struct collector *c, const uint64_t *objects, uint32_t count,
                                const uint8_t *seen)
{
    uint32_t slots[WARM_BATCH];
    count = batch_size(c, count);
    for (uint32_t i = 0; i < count; i++)
        slots[i] = (uint32_t)objects[i];
    if (count > 0)
        warm_exit_lists(c, slots, count, seen);
}

void warm_back_lists(const struct collector *c, const uint32_t *exit_slots, uint32_t count)
{
    struct warm_batch reached;
    reached.count = 0;
    count = batch_size(c, count);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t slot = exit_slots[i];
        uint32_t vertex = slot < c->exits.count ? c->exits.at[slot].state.vertex : NO_VERTEX;
        if (vertex != NO_VERTEX)
            add_unseen(&c->graph, &reached, predecessors(&c->graph, vertex), NULL);
    }
    for (uint32_t i = 0; i < reached.count; i++) {
        prefetch_whole(entry_at(c, reached.vertices[i]), sizeof(struct entry));
        prefetch(&c->graph.outdated[reached.vertices[i]]);
    }
}
