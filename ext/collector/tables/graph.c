/* Makes and frees the graph around a summary. */
#include "collector/tables/graph.h"

void graph_forget(struct collector *c, struct item_state *state)
{
    if (state->vertex == NO_VERTEX)
        return;
    c->graph.summary->slots[state->vertex] = NO_SLOT;
    state->vertex = NO_VERTEX;
    /* A newer summary may know of it already, and if not, installing that one says so. */
    if (!c->waiting_summary && !c->next_graph.summary)
        c->host.summary_outdated(c->host.context);
}

bool graph_allocate(struct graph *graph)
{
    const struct summary *summary = graph->summary;
    uint32_t vertex_count = summary_vertex_count(summary);
    graph->first_back =
        mem_zeroed((size_t)vertex_count - summary->entry_count + 1, sizeof(uint32_t));
    graph->back_edges = mem_resize(NULL, summary->first_edge[vertex_count], sizeof(uint32_t));
    graph->outdated = mem_zeroed(vertex_count, sizeof(bool));
    graph->stack = mem_resize(NULL, (size_t)summary->hub_count + 1, sizeof(uint32_t));
    return graph->first_back && graph->back_edges && graph->outdated && graph->stack;
}

void graph_free(struct graph *graph)
{
    summary_free(graph->summary);
    mem_free(graph->first_back);
    mem_free(graph->back_edges);
    mem_free(graph->outdated);
    mem_free(graph->stack);
}
