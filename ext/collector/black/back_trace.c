/* Asks the participants of a trace, and gathers their answers. */
#include "collector/black/back_trace.h"

#include "collector/gray/tree.h"
#include "collector/group/group.h"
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

void back_trace_on_blacken_ack(struct trace *trace, struct participant *sender,
                               const struct message *ack)
{
    if (trace->stage != STAGE_BLACK || ack->number != trace->view)
        return;
    sender->answer_awaited = false;
    trace->black_count += ack->words[0];
}

void back_trace_on_reachability(struct collector *c, node_id from, const struct message *part)
{
    struct trace *trace = trace_find(c, part->trace);
    struct participant *sender = trace ? trace_find_participant(trace, from) : NULL;
    if (!sender || !trace->draft || part->number != trace->view || !sender->answer_awaited ||
        sender->lost)
        return;
    trace->stirred = c->stirred = true;
    if (evidence_read_report(trace->draft, from, part->words, part->word_count))
        sender->answer_awaited = false;
}

/* A large graph is often garbage throughout, which a tally shows cheaply. Only a trace on its own
 * tries one, as the members of a group need each other's details. */
static bool is_worth_a_tally(const struct collector *c, const struct trace *trace)
{
    uint32_t least = c->config.least_tallied;
    return least > 0 && trace->black_count >= least && trace->group.count == 1;
}

static void ask_for_reports(struct collector *c, struct trace *trace, bool tallies)
{
    trace->tallies = tallies;
    trace->draft =
        evidence_create(c, trace->id, has_parent(trace) ? &(trace_set){0} : &trace->group);
    ask_participants(c, trace, MSG_CONFIRM, tallies);
}

static void decide(struct collector *c, struct trace *trace)
{
    trace->verdict = trace->draft;
    trace->draft = NULL;
    VEC_EACH (participant, &trace->participants)
        if (participant->coloured && (participant->lost || !participant->asked_to_confirm))
            trace->verdict->any_live = true; /* its black entries may be missing from the reports */
    if (!trace->tallies) {
        verdict_decide(trace->verdict);
    } else if (verdict_accept_tally(trace->verdict)) {
        took(c, PATH_TALLY_BALANCED);
    } else {
        took(c, PATH_TALLY_FAILED);
        trace_forget_evidence(trace);
        ask_for_reports(c, trace, false);
        trace->stirred = true;
    }
}

void back_trace_advance(struct collector *c, struct trace *trace)
{
    if (trace->stage == STAGE_BLACK && !trace->requests_sent && tree_is_quiet(trace))
        ask_participants(c, trace, MSG_BLACKEN, !trace->is_repeat);
    if (trace->stage != STAGE_CONFIRM)
        return;
    if (!trace->requests_sent)
        ask_for_reports(c, trace, is_worth_a_tally(c, trace));
    if (trace->draft && all_have_answered(trace))
        decide(c, trace);
}

bool back_trace_is_done(const struct trace *trace)
{
    return trace->stage == STAGE_BLACK ? all_have_answered(trace) : trace->verdict != NULL;
}
