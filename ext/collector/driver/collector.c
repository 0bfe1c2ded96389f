/* The collector's life, and the loop that drives its parts. */
#include "collector/collector.h"

#include "collector/core/job.h"
#include "collector/heuristic/heuristic.h"
#include "collector/listing/hand_off.h"
#include "collector/listing/listing.h"
#include "collector/network/inbox.h"
#include "collector/network/peer.h"
#include "collector/tables/entry.h"
#include "collector/tables/exit.h"
#include "collector/tables/graph.h"
#include "collector/trace/trace.h"
#include "collector/trace/visit.h"

enum {
    MAIL_RETRY_MS = 10
};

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

/* See must(). Peers learn of it as of an outage, and trace through their exits again after it. */
static void recover_from_exhaustion(struct collector *c)
{
    if (!c->exhausted)
        return;
    took(c, PATH_MEMORY_EXHAUSTED);
    traces_drop_all(c);
    mark_white_all(c);
    inbox_drop_all(c);
    peers_reset_all(c);
    c->exhausted = false;
}

static enum receive_result dispatch(struct collector *c, node_id from,
                                    const struct message *message)
{
    enum addressee addressee = message_addressee(message, from, c->config.self);
    if (addressee == TO_NOBODY || from == c->config.self)
        return RECEIVE_MALFORMED;
    if (addressee == TO_LISTING)
        return listing_receive(c, from, message);
    if (addressee == TO_PEER_TABLE)
        return peer_receive(c, from, message);
    if (peer_obtain(c, from) == NO_PEER)
        return RECEIVE_NO_MEMORY;
    if (c->exhausted || peer_is_away(c, from))
        return RECEIVE_OK;
    return !inbox_is_full(c) && inbox_accept(c, from, message) ? RECEIVE_OK : RECEIVE_NO_MEMORY;
}

enum receive_result collector_receive(struct collector *c, node_id from,
                                      const struct message *message)
{
    enum receive_result result = dispatch(c, from, message);
    c->stats.messages_received += result == RECEIVE_OK;
    return result;
}

/* Goes round the steps until a round stirs nothing. False if the effort ran out first: the next
 * call goes on from there, so that no step can starve another. */
static bool work(struct collector *c)
{
    static void (*const steps[])(struct collector *) = {
        install_flush,  inbox_deliver, peers_report_missed, heuristic_flush,
        suspects_flush, visits_flush,  traces_flush,        recover_from_exhaustion,
    };
    while (job_run(c)) {
        if (c->next_step == 0 && !c->stirred && !c->exhausted)
            return true;
        if (c->effort == 0)
            break;
        if (c->next_step == 0) {
            c->stirred = false;
            c->deadline = NO_DEADLINE;
        }
        steps[c->next_step](c);
        c->next_step = (c->next_step + 1) % (sizeof steps / sizeof *steps);
    }
    return false;
}

uint64_t collector_flush(struct collector *c, uint64_t now_ms, uint32_t effort)
{
    c->stirred |= now_ms >= c->deadline;
    if (!collector_has_work(c))
        return c->deadline;
    c->now = now_ms;
    c->effort = effort;
    bool finished = work(c);

    bool all_mailed = hand_offs_flush(c) && exits_flush(c);
    if (!peers_flush(c) || !all_mailed)
        wake_at(c, now_ms + MAIL_RETRY_MS);
    /* A hand-off that lets go of its exit can stir nothing but the mail, which has just gone. */
    c->stirred = !finished;
    return finished ? c->deadline : now_ms;
}

bool collector_has_work(const struct collector *c)
{
    return c->stirred || c->exhausted;
}

struct collector_stats collector_stats(const struct collector *c)
{
    struct collector_stats stats = c->stats;
    stats.open_traces = c->traces.count;
    stats.open_visits = c->visits.count;
    stats.waiting_suspects = c->heuristic.suspects.count;
    return stats;
}

uint64_t collector_path_count(const struct collector *c, enum path path)
{
    return c->paths[path];
}
