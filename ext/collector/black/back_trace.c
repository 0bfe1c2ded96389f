/* The initiator's part in phases two and three: blacken, confirm, decide, sweep. */
#include "collector/core/job.h"
#include "collector/heuristic/heuristic.h"
#include "collector/network/peer.h"
#include "collector/trace/trace.h"
#include "collector/trace/visit.h"
#include "collector/verdict/verdict.h"

static void ask_participants(struct collector *c, struct trace *trace, enum message_type type,
                             uint64_t word)
{
    trace->requests_sent = true;
    VEC_EACH (participant, &trace->participants) {
        participant->asked_to_confirm = participant->coloured && type == MSG_CONFIRM;
        if (participant->lost || !participant->coloured)
            continue;
        participant->answer_awaited = true;
        post(c, participant->node,
             &MESSAGE(type, .trace = trace->id, .other = trace->group.at[0], .number = trace->view,
                      WORDS(word)));
    }
}

static bool all_have_answered(const struct trace *trace)
{
    VEC_EACH (participant, &trace->participants)
        if (participant->answer_awaited && !participant->lost)
            return false;
    return trace->requests_sent;
}

void back_trace_on_reachability(struct collector *c, node_id from, const struct message *part)
{
    struct trace *trace = trace_find(c, part->trace);
    struct participant *sender = trace ? trace_find_participant(trace, from) : NULL;
    if (!sender || !trace->draft || part->number != trace->view || !sender->answer_awaited ||
        sender->lost)
        return;
    trace->stirred = c->stirred = true;
    if (verdict_read_report(trace->draft, from, part->words, part->word_count))
        sender->answer_awaited = false;
}

/* A large graph is often garbage throughout. The members of a group would need the details for
 * each other if it were not. */
static bool is_worth_a_tally(const struct collector *c, const struct trace *trace)
{
    uint32_t least = c->config.least_tallied;
    return least > 0 && trace->black_count >= least && trace->group.count == 1;
}

static void ask_for_reports(struct collector *c, struct trace *trace, bool tallies)
{
    trace->tallies = tallies;
    trace->draft = verdict_create(c, trace->id, &trace->group);
    ask_participants(c, trace, MSG_CONFIRM, tallies);
}

static void find_live(struct collector *c)
{
    verdict_find_live(c->job.trace->verdict);
}

static void spread_liveness(struct collector *c)
{
    verdict_spread_liveness(c->job.trace->verdict);
}

static void decide(struct collector *c, struct trace *trace)
{
    static job_pass *const passes[] = {find_live, spread_liveness, NULL};
    trace->verdict = trace->draft;
    trace->draft = NULL;
    VEC_EACH (participant, &trace->participants)
        if (participant->coloured && (participant->lost || !participant->asked_to_confirm))
            verdict_add_doubt(trace->verdict);
    if (!trace->tallies) {
        job_begin(c, (struct job){.passes = passes, .trace = trace});
    } else if (verdict_accept_tally(trace->verdict)) {
        took(c, PATH_TALLY_BALANCED);
    } else {
        took(c, PATH_TALLY_FAILED);
        back_trace_forget(trace);
        ask_for_reports(c, trace, false);
        trace->stirred = true;
    }
}

/* If each suspect has a holder that the group never reached, then neither they nor anything that
 * they reach is garbage. A cut on the way makes a new suspect beyond it. */
bool back_trace_is_needed(const struct collector *c, const struct trace *trace)
{
    const struct visit *visit = visit_find(c, trace->id);
    return trace->has_more_suspects || !visit || !suspects_are_held(c, visit);
}

void back_trace_advance(struct collector *c, struct trace *trace)
{
    if (trace->stage == STAGE_BLACK && !trace->requests_sent && trace_is_quiet(trace))
        ask_participants(c, trace, MSG_BLACKEN, !trace->is_repeat);
    if (trace->stage != STAGE_CONFIRM)
        return;
    if (!trace->requests_sent)
        ask_for_reports(c, trace, is_worth_a_tally(c, trace));
    if (trace->draft && all_have_answered(trace))
        decide(c, trace);
}

bool back_trace_is_done(const struct trace *trace, uint64_t *flags)
{
    if (trace->stage == STAGE_BLACK)
        return all_have_answered(trace);
    if (!trace->verdict)
        return false;
    *flags |= verdict_any_live(trace->verdict) ? TOKEN_ANY_LIVE : 0;
    *flags |= verdict_any_garbage(trace->verdict) ? TOKEN_ANY_GARBAGE : 0;
    return true;
}

/* ---- Sweeping ---- */

/* What the verdict has listed for the node since the last call. */
static u64_vec take_garbage(const struct trace *trace, node_id node)
{
    u64_vec *listed = trace->verdict ? verdict_garbage(trace->verdict, node) : NULL;
    if (!listed)
        return (u64_vec){0};
    u64_vec taken = *listed;
    listed->count = 0;
    return taken;
}

/* A last message carries the outcome, and the garbage too if it fits. */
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
    const struct trace *trace = c->job.trace;
    if (!trace->verdict)
        return;
    if (trace->tallies) { /* it balanced, or decide would have dropped the verdict */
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
    group_dismiss_outsiders(c, trace);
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
    struct trace *trace = c->job.trace;
    if (!trace->verdict)
        end_trace(c, trace, OUTCOME_LIVE);
    else
        end_trace(c, trace, verdict_is_trusted(trace->verdict) ? OUTCOME_SWEPT : OUTCOME_ABORTED);
}

void back_trace_sweep(struct collector *c, struct trace *trace)
{
    static job_pass *const passes[] = {send_garbage, send_outcome, NULL};
    job_begin(c, (struct job){.passes = passes, .trace = trace});
}

void back_trace_abort(struct collector *c, struct trace *trace)
{
    end_trace(c, trace, OUTCOME_ABORTED);
}

void back_trace_forget(struct trace *trace)
{
    verdict_free(trace->draft);
    verdict_free(trace->verdict);
    trace->draft = trace->verdict = NULL;
}
