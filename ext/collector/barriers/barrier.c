/* Applies the barriers. It allocates nothing, and so cannot fail. */
#include "collector/barriers/barrier.h"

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
void barrier_outdate(struct collector *c, uint32_t start)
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
        barrier_outdate(c, state->vertex);
        c->host.summary_outdated(c->host.context);
    }
}
