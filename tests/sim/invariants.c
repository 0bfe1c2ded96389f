/* Checks a collector's tables against each other. */
#include "sim/invariants.h"

#include "collector/tables/graph.h"
#include "collector/trace/visit.h"

static const char *check_state(const struct collector *c, const struct item_state *state,
                               uint32_t slot)
{
    if (state->vertex == NO_VERTEX)
        return NULL;
    if (c->graph.summary->slots[state->vertex] != slot)
        return "an item and its vertex name each other";
    if (state->pins > 0 && is_isolated(c, state) && c->config.waived_rules == 0)
        return "a pinned item is not isolated";
    return NULL;
}

static bool is_open(const struct collector *c, const struct visit *visit)
{
    VEC_EACH (open, &c->visits)
        if (*open == visit)
            return true;
    return false;
}

static const char *check_entry(const struct collector *c, struct entry *entry)
{
    if (entry->holder_count == 0 && entry->state.pins == 0)
        return "an entry has a holder or a pin";
    for (uint32_t i = 0; i < entry->holder_count; i++)
        if (c->peers.at[entry_holders(entry)[i].peer].node == NO_NODE)
            return "a holder is a peer";
    if (entry->visit ? !is_open(c, entry->visit) : entry->state.black_in != 0)
        return "a coloured entry belongs to an open visit";
    return check_state(c, &entry->state, entry_slot(c, entry));
}

static const char *check_exit(const struct collector *c, const struct exit *exit)
{
    if (exit->proxies == 0 && exit->state.pins == 0)
        return "an exit has a proxy or a pin";
    if (exit->peer != NO_PEER && exit_find(c, exit->peer, exit->object) != exit)
        return "there is one exit for each remote object";
    return check_state(c, &exit->state, exit_slot(c, exit));
}

static const char *check_graph(const struct graph *graph)
{
    for (uint32_t vertex = 0; graph->summary && vertex < summary_vertex_count(graph->summary);
         vertex++) {
        struct vertices next = successors(graph, vertex);
        for (uint32_t i = 0; i < next.count; i++)
            if (graph->outdated[vertex] && !graph->outdated[next.at[i]])
                return "what an outdated vertex reaches is outdated";
    }
    return NULL;
}

/* An entry that was listed twice could be blackened twice, and spoil its report. */
static const char *check_visits(const struct collector *c)
{
    uint64_t unlisted = 0;
    VEC_EACH (entry, &c->entries)
        unlisted += entry->visit != NULL;
    VEC_EACH (visit, &c->visits) {
        VEC_EACH (object, &(*visit)->entries) {
            const struct entry *entry = entry_find(c, *object);
            unlisted -= entry && entry->visit == *visit;
        }
    }
    return unlisted == 0 ? NULL : "a visit lists each of its entries once";
}

const char *broken_invariant(const struct collector *c)
{
    const char *broken = check_graph(&c->graph);
    if (!broken)
        broken = check_visits(c);
    uint64_t entries = 0, exits = 0, listings = 0;
    VEC_EACH (entry, &c->entries) {
        if (entry->in_use && !broken)
            broken = check_entry(c, entry);
        entries += entry->in_use;
        listings += entry->holder_count;
    }
    VEC_EACH (exit, &c->exits) {
        if (exit->in_use && !broken)
            broken = check_exit(c, exit);
        exits += exit->in_use;
    }
    VEC_EACH (peer, &c->peers) {
        listings -= peer->listed;
        if (!broken && peer->node != NO_NODE && peer_find(c, peer->node) != peer - c->peers.at)
            broken = "a peer is found by its node";
    }
    if (!broken && (entries != c->stats.entries || exits != c->stats.exits || listings != 0))
        return "the counts match the tables";
    return broken;
}
