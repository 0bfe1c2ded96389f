/* A collector's making and end, its summaries, and its statistics. */
#include "collector/black/reachability.h"
#include "collector/listing/hand_off.h"
#include "collector/network/inbox.h"
#include "collector/search/search.h"
#include "collector/tables/graph.h"
#include "collector/trace/trace.h"

struct collector *collector_create(const struct collector_config *config,
                                   const struct collector_host *host)
{
    struct collector *c = mem_zeroed(1, sizeof *c);
    if (!c)
        return NULL;
    c->config = *config;
    c->host = *host;
    c->deadline = c->heuristic.retry_at = NO_DEADLINE;
    c->free_entry = c->free_exit = c->dropped_exit = NO_SLOT;
    c->free_hand_off = c->hand_off_to_do = NO_SLOT;
    return c;
}

void collector_destroy(struct collector *c)
{
    if (!c)
        return;
    traces_drop_all(c);
    searches_free(c);
    visits_free(c);
    entries_free(c);
    peers_free(c);
    inbox_drop_all(c);
    reachability_free(c);
    graph_free(&c->graph);
    graph_free(&c->next_graph);
    summary_free(c->waiting_summary);
    mem_free(c->heuristic.hubs);
    vec_free(&c->exits);
    vec_free(&c->hand_offs);
    vec_free(&c->heuristic.suspects);
    mem_free(c);
}

void collector_install_summary(struct collector *c, struct summary *summary)
{
    summary_free(c->waiting_summary);
    c->waiting_summary = summary;
    c->stirred = true;
}

struct collector_stats collector_stats(const struct collector *c)
{
    struct collector_stats stats = c->stats;
    stats.open_traces = (uint64_t)c->traces.count + c->searches.count;
    stats.open_visits = c->visits.count;
    stats.waiting_suspects = (uint64_t)c->heuristic.suspects.count + c->restraint.postponed.count;
    return stats;
}

uint64_t collector_path_count(const struct collector *c, enum path path)
{
    return c->paths[path];
}
