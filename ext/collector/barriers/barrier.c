#include "collector/tables/graph.h"

static void colour_purple(const struct collector *c, struct item_state *state)
{
    if (follows(c, RULE_PURPLE_BARRIER))
        state->black_in = 0;
}

/* Returns whether there are successors still to outdate. */
static bool outdate_vertex(struct collector *c, uint32_t vertex)
{
    if (c->graph.outdated[vertex])
        return false;
    c->graph.outdated[vertex] = true;
    struct exit *exit = exit_at(c, vertex);
    if (exit)
        colour_purple(c, &exit->state);
    return vertex < first_exit_vertex(&c->graph);
}

/* Stops at what is outdated already, so all barriers on one summary cost one walk of it. */
void graph_outdate(struct collector *c, uint32_t start)
{
    uint32_t *stack = c->graph.stack, depth = 0;
    if (follows(c, RULE_TRANSFER_BARRIER) && outdate_vertex(c, start))
        stack[depth++] = start;
    while (depth > 0) {
        struct vertices next = successors(&c->graph, stack[--depth]);
        for (uint32_t i = 0; i < next.count; i++)
            if (outdate_vertex(c, next.at[i]))
                stack[depth++] = next.at[i];
    }
}

void barrier_apply(struct collector *c, struct item_state *state)
{
    state->touched_in = c->host.epoch(c->host.context);
    colour_purple(c, state);
    if (state->vertex != NO_VERTEX) {
        graph_outdate(c, state->vertex);
        c->host.summary_outdated(c->host.context);
    }
}

/* Until another collection begins, nothing that has been touched can be isolated again. */
void collector_touch_all(struct collector *c)
{
    uint32_t epoch = c->host.epoch(c->host.context);
    if (c->has_touched_all && c->all_touched_in == epoch)
        return;
    c->has_touched_all = true;
    c->all_touched_in = epoch;
    VEC_EACH (entry, &c->entries)
        if (entry->in_use)
            barrier_apply(c, &entry->state);
    VEC_EACH (exit, &c->exits)
        if (exit->in_use)
            barrier_apply(c, &exit->state);
}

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

void graph_free(struct graph *graph)
{
    summary_free(graph->summary);
    mem_free(graph->first_back);
    mem_free(graph->back_edges);
    mem_free(graph->outdated);
    mem_free(graph->stack);
}
