/* The sweep, at the initiator and then at each visit. */
#include "collector/sweep/sweep.h"

#include "collector/core/job.h"
#include "collector/gray/mark_white.h"
#include "collector/group/encounter.h"
#include "collector/group/gone.h"
#include "collector/heuristic/heuristic.h"
#include "collector/listing/export.h"
#include "collector/verdict/verdict.h"

/* What the verdict has listed for the node since the last call. */
static u64_vec take_garbage(const struct trace *trace, node_id node)
{
    struct evidence_site *site = trace->verdict ? evidence_find_site(trace->verdict, node) : NULL;
    if (!site)
        return (u64_vec){0};
    u64_vec taken = site->garbage;
    site->garbage.count = 0;
    return taken;
}

/* Sends a node its garbage. A final outcome goes last, with the garbage if that fits. */
static void sweep_at(struct collector *c, const struct trace *trace,
                     const struct participant *participant, enum outcome outcome)
{
    node_id node = participant->node;
    u64_vec garbage = take_garbage(trace, node);
    if (participant->lost && node != c->config.self && peer_find(c, node) == NO_PEER)
        return;

    bool is_last = outcome != OUTCOME_MORE_FOLLOWS;
    struct message sweep = MESSAGE(MSG_SWEEP, .trace = trace->id, .number = OUTCOME_MORE_FOLLOWS);
    if (is_last && garbage.count <= MESSAGE_MAX_WORDS) {
        sweep.words = garbage.at;
        sweep.word_count = garbage.count;
    } else {
        post_split(c, node, sweep, &garbage);
    }
    if (is_last) {
        sweep.number = outcome;
        post(c, node, &sweep);
    }
}

static void send_garbage(struct collector *c)
{
    const struct trace *trace = c->job.subject;
    if (!trace->verdict)
        return;
    if (trace->tallies) { /* a tally that failed would have left no verdict */
        VEC_EACH (participant, &trace->participants)
            if (participant->asked_to_confirm)
                sweep_at(c, trace, participant, OUTCOME_ALL_BLACK);
        return;
    }
    verdict_list_garbage(trace->verdict);
    if (c->effort == 0)
        VEC_EACH (participant, &trace->participants)
            sweep_at(c, trace, participant, OUTCOME_MORE_FOLLOWS);
}

static void end_trace(struct collector *c, struct trace *trace, enum outcome outcome)
{
    VEC_EACH (participant, &trace->participants) {
        bool in_doubt = participant->lost || has_loose_ends_at(trace, participant->node);
        sweep_at(c, trace, participant, in_doubt ? OUTCOME_ABORTED : outcome);
    }
    gone_tell_outsiders(c, trace);
    trace->ended = c->stirred = true;

    bool found_garbage = outcome == OUTCOME_SWEPT && verdict_any_garbage(trace->verdict);
    c->stats.traces_aborted += outcome == OUTCOME_ABORTED;
    c->stats.traces_wasted += !found_garbage;
    heuristic_trace_ended(c, trace, found_garbage);
    if (outcome != OUTCOME_ABORTED && trace->group.count > 1)
        c->give_ups = 0;
}

static void send_outcome(struct collector *c)
{
    struct trace *trace = c->job.subject;
    if (!trace->verdict)
        end_trace(c, trace, OUTCOME_LIVE);
    else
        end_trace(c, trace, trace->verdict->untrusted ? OUTCOME_ABORTED : OUTCOME_SWEPT);
}

void sweep_begin(struct collector *c, struct trace *trace)
{
    static job_pass *const passes[] = {send_garbage, send_outcome, NULL};
    job_begin(c, passes, trace);
}

void sweep_abort(struct collector *c, struct trace *trace)
{
    end_trace(c, trace, OUTCOME_ABORTED);
}

static void sweep(struct collector *c, const struct visit *visit, struct entry *entry)
{
    if (!entry || entry->visit != visit)
        return;
    /* Garbage can still be touched: through a weak link, or by a hand-off that will fail. */
    if (!entry->confirmed || entry->state.black_in != visit->blackening || entry->state.pins > 0) {
        heuristic_doubt_entry(c, entry);
        return;
    }
    c->stats.entries_swept++;
    entry_remove(c, entry);
}

static void sweep_black_entries(struct collector *c)
{
    const struct visit *visit = c->job.subject;
    JOB_EACH (i, c, visit->black_entries.count)
        sweep(c, visit, &c->entries.at[visit->black_entries.at[i]]);
}

void sweep_on_request(struct collector *c, struct visit *visit, const struct message *request)
{
    static job_pass *const passes[] = {sweep_black_entries, NULL};
    for (uint32_t i = 0; i < request->word_count; i++)
        sweep(c, visit, entry_find(c, request->words[i]));
    if (request->number == OUTCOME_ALL_BLACK)
        job_begin(c, passes, visit);
    else if (request->number != OUTCOME_MORE_FOLLOWS)
        mark_white_on_outcome(c, visit, request->number);
}
