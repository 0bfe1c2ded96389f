/* The heap summary as traces see it. An entry's exit list is what its vertex reaches, and an
 * exit's back list is what reaches its vertex. */
#ifndef DGC_COLLECTOR_GRAPH_H
#define DGC_COLLECTOR_GRAPH_H

#include "collector/tables/entry.h"
#include "collector/tables/exit.h"

/* A run of vertices. */
struct vertices {
    const uint32_t *at;
    uint32_t count;
};

static inline bool is_entry_vertex(const struct graph *graph, uint32_t vertex)
{
    return vertex < graph->summary->entry_count;
}

static inline uint32_t first_exit_vertex(const struct graph *graph)
{
    return graph->summary->entry_count + graph->summary->hub_count;
}

static inline struct vertices successors(const struct graph *graph, uint32_t vertex)
{
    const uint32_t *first = &graph->summary->first_edge[vertex];
    return (struct vertices){&graph->summary->edges[first[0]], first[1] - first[0]};
}

static inline struct vertices predecessors(const struct graph *graph, uint32_t vertex)
{
    if (is_entry_vertex(graph, vertex))
        return (struct vertices){graph->back_edges, 0};
    const uint32_t *first = &graph->first_back[vertex - graph->summary->entry_count];
    return (struct vertices){&graph->back_edges[first[0]], first[1] - first[0]};
}

/* The item at a vertex. NULL if it is of another kind, or has gone. */
static inline struct entry *entry_at(const struct collector *c, uint32_t vertex)
{
    uint32_t slot = c->graph.summary->slots[vertex];
    return is_entry_vertex(&c->graph, vertex) && slot != NO_SLOT ? vec_element(&c->entries, slot)
                                                                 : NULL;
}

static inline struct exit *exit_at(const struct collector *c, uint32_t vertex)
{
    uint32_t slot = c->graph.summary->slots[vertex];
    return vertex >= first_exit_vertex(&c->graph) && slot != NO_SLOT ? vec_element(&c->exits, slot)
                                                                     : NULL;
}

/* Isolated at the last collection, and out of the mutator's reach ever since. */
static inline bool is_isolated(const struct collector *c, const struct item_state *state)
{
    return state->vertex != NO_VERTEX && !c->graph.outdated[state->vertex];
}

/* Whether the entry's exit list had anything on it at the last collection. */
static inline bool has_exit_list(const struct collector *c, const struct entry *entry)
{
    return entry->state.vertex != NO_VERTEX && successors(&c->graph, entry->state.vertex).count > 0;
}

/* Takes an item that is about to go off the graph. */
void graph_forget(struct collector *c, struct item_state *state);

/* Makes the arrays that go with the graph's summary. False if memory is short: free the graph. */
bool graph_allocate(struct graph *graph);
void graph_free(struct graph *graph);

#endif
