/* Whitens a visit's entries, and hands the heuristic whatever the trace has left undone. */
#include "collector/gray/mark_white.h"

#include "collector/core/job.h"
#include "collector/gray/tree.h"
#include "collector/heuristic/retry.h"

static bool ends_in_doubt(const struct visit *visit)
{
    return visit->ending != ENDING_SETTLED || visit->fell_short;
}

static void settle_stops(struct collector *c)
{
    const struct visit *visit = c->job.subject;
    JOB_EACH (i, c, visit->stops.count) {
        struct entry *entry = entry_find(c, visit->stops.at[i]);
        if (entry && entry->visit != visit)
            heuristic_entry_stopped_trace(c, entry);
    }
}

static void whiten_entries(struct collector *c)
{
    const struct visit *visit = c->job.subject;
    JOB_EACH (i, c, visit->entries.count) {
        struct entry *entry = entry_find(c, visit->entries.at[i]);
        if (!entry)
            continue;
        entry->visit = NULL;
        entry->state.black_in = 0;
        if (ends_in_doubt(visit))
            retry_entry(c, entry);
        else
            heuristic_entry_whitened(c, entry);
    }
}

static void retry_neighbors(struct collector *c, const struct neighbors *neighbors)
{
    VEC_EACH (object, &neighbors->objects) {
        struct entry *entry = entry_find(c, *object);
        if (entry)
            retry_entry(c, entry);
    }
}

static void leave_links(struct collector *c, const struct visit *visit)
{
    VEC_EACH (link, &visit->links) {
        uint32_t owed = link->gray_acks_owed;
        if (owed > 0 || (link->responsible && visit->ending == ENDING_EARLY))
            post(c, link->node,
                 &MESSAGE(MSG_MARK_GRAY_REFUSED, .trace = visit->trace, .number = owed));
        if (link->marked)
            post(c, link->node, &MESSAGE(MSG_MARK_WHITE, .trace = visit->trace));
    }
}

static void abandon_neighbors(struct collector *c, struct trace_id trace)
{
    VEC_EACH (other, &c->visits)
        VEC_EACH (neighbors, &(*other)->neighbors)
            neighbors->abandoned |= same_trace(neighbors->other, trace);
}

static void leave_trace(struct collector *c)
{
    struct visit *visit = c->job.subject;
    bool in_doubt = ends_in_doubt(visit);
    VEC_EACH (neighbors, &visit->neighbors)
        if (in_doubt || neighbors->abandoned)
            retry_neighbors(c, neighbors);

    if (visit->ending != ENDING_SETTLED) {
        VEC_EACH (slot, &visit->black_exits)
            retry_exit(c, &c->exits.at[*slot]);
        leave_links(c, visit);
        abandon_neighbors(c, visit->trace);
    } else if (!c->heuristic.retry_wanted) {
        c->heuristic.retries = 0; /* faults have stopped, so the next retry may come soon */
    }
    visit_remove(c, visit, in_doubt);
}

static void begin_ending(struct collector *c, struct visit *visit, enum ending ending)
{
    static job_pass *const passes[] = {settle_stops, whiten_entries, leave_trace, NULL};
    visit->ending = ending;
    job_begin(c, passes, visit);
}

/* Does not slice the job, since its callers are in the middle of dealing with a fault. */
static void end_early(struct collector *c, struct visit *visit)
{
    begin_ending(c, visit, ENDING_EARLY);
    job_finish(c);
}

void mark_white_on_outcome(struct collector *c, struct visit *visit, uint64_t outcome)
{
    /* After a fault, part of a trace can run on without its initiator waiting for it. */
    bool took_part = visit->all_blackened || visit->entries.count == 0;
    bool settled = outcome == OUTCOME_LIVE || (outcome == OUTCOME_SWEPT && took_part);
    begin_ending(c, visit, settled && !tree_is_busy(visit) ? ENDING_SETTLED : ENDING_IN_DOUBT);
}

void mark_white_withdraw(struct collector *c, struct visit *visit)
{
    post(c, visit->trace.node, &MESSAGE(MSG_WITHDRAW, .trace = visit->trace));
    end_early(c, visit);
}

void mark_white_all(struct collector *c)
{
    while (c->visits.count > 0)
        end_early(c, c->visits.at[c->visits.count - 1]);
}

static bool has_responsible(const struct collector *c, const struct visit *visit)
{
    VEC_EACH (link, &visit->links)
        if (link->responsible)
            return true;
    return visit->trace.node == c->config.self;
}

void mark_white_on_request(struct collector *c, struct visit *visit, node_id from)
{
    struct visit_link *link = visit_find_link(visit, from);
    if (!link || !link->responsible)
        return;
    link->responsible = false;
    if (!has_responsible(c, visit)) {
        took(c, PATH_WHITENED);
        mark_white_withdraw(c, visit);
    } else if (follows(c, RULE_ENLIST)) {
        /* Nodes on a cycle stay responsible for each other, so only the initiator can end their
         * visits. What we reported through the lost node may never have reached it. */
        must(c, set_add_all(&visit->unreported_nodes, visit->known_nodes.at,
                            visit->known_nodes.count));
    }
}

/* A holder that cannot answer counts as live, and as one to rely on until it is back. */
static void whiten_holder(struct collector *c, struct visit *visit, uint32_t peer)
{
    VEC_EACH (object, &visit->entries) {
        struct entry *entry = entry_find(c, *object);
        struct holder *holder = entry ? entry_holder(entry, peer) : NULL;
        if (holder)
            holder->gray_in = entry->state.black_in = 0;
    }
}

static void link_broke(struct collector *c, struct visit *visit, node_id node)
{
    if (visit->trace.node == node) {
        took(c, PATH_INITIATOR_LOST);
        end_early(c, visit);
        return;
    }
    struct visit_link *link = visit_find_link(visit, node);
    if (!link)
        return;
    whiten_holder(c, visit, peer_find(c, node));
    link->outbox.count = link->gray_acks_awaited = link->gray_acks_owed = 0;
    link->black_acks_awaited = 0;
    link->marked = false;
    visit->stirred = true;
    mark_white_on_request(c, visit, node);
}

void mark_white_link_broke(struct collector *c, node_id node)
{
    for (uint32_t i = c->visits.count; i-- > 0;)
        link_broke(c, c->visits.at[i], node);
}

void mark_white_on_stray(struct collector *c, node_id from, const struct message *message)
{
    const struct tombstone *tombstone = visit_tombstone(c, message->trace);
    switch (message->type) {
    case MSG_REMARK_GRAY:
    case MSG_REMARK_BLACK:
    case MSG_BLACKEN:
    case MSG_CONFIRM:
        post(c, from, &MESSAGE(MSG_WITHDRAW, .trace = message->trace));
        break;
    case MSG_MARK_GRAY_REFUSED:
        /* We took the trace for complete, and no longer know which exits it passed. */
        if (!tombstone || !tombstone->aborted)
            retry_exits_to(c, peer_find(c, from));
        break;
    default:
        break;
    }
}
