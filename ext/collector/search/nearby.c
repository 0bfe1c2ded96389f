/* Walks through the hubs, in either direction. */
#include "collector/search/nearby.h"

#include "collector/core/job.h"

enum {
    MOST_STEPS = 256
};

static void add(struct nearby *found, uint32_t vertex)
{
    for (uint32_t i = 0; i < found->count; i++)
        if (found->at[i] == vertex)
            return;
    if (found->count < MOST_NEARBY)
        found->at[found->count++] = vertex;
    else
        found->is_partial = true;
}

static struct nearby walk(struct collector *c, uint32_t start,
                          struct vertices (*beyond)(const struct graph *, uint32_t))
{
    const struct graph *graph = &c->graph;
    struct nearby found = {0};
    uint32_t stack[MOST_STEPS], depth = 0, steps = 0;
    stack[depth++] = start;
    while (depth > 0 && !found.is_partial) {
        struct vertices next = beyond(graph, stack[--depth]);
        for (uint32_t i = 0; i < next.count && !found.is_partial; i++) {
            if (++steps == MOST_STEPS)
                found.is_partial = true;
            else if (!is_entry_vertex(graph, next.at[i]) && next.at[i] < first_exit_vertex(graph))
                stack[depth++] = next.at[i];
            else if (graph->summary->slots[next.at[i]] != NO_SLOT)
                add(&found, next.at[i]);
        }
    }
    spend(c, steps);
    return found;
}

struct nearby nearby_entries(struct collector *c, uint32_t exit_vertex)
{
    return walk(c, exit_vertex, predecessors);
}

struct nearby nearby_exits(struct collector *c, uint32_t entry_vertex)
{
    return walk(c, entry_vertex, successors);
}
