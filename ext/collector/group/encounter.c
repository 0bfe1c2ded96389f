/* Merge requests, accept requests and re-marking.
 *
 * Both traces hold the token until they are in one group. That keeps both groups open, so the
 * leader needs no list of accepts: an accept request only calls back a token that has gone by.
 *
 * Members of a nested group do not learn who has joined it. There an answer is a promise, which
 * goes up with the next echo, and it is the leader that waits. */
#include "collector/group/encounter.h"

static struct dependent *find_dependent(const struct trace *trace, struct trace_id other)
{
    VEC_EACH (dependent, &trace->dependents)
        if (same_trace(dependent->trace, other))
            return dependent;
    return NULL;
}

static struct requester *find_requester(const struct trace *trace, struct trace_id other)
{
    VEC_EACH (requester, &trace->requesters)
        if (same_trace(requester->trace, other))
            return requester;
    return NULL;
}

static bool is_stranger(const struct trace *trace, struct trace_id other)
{
    return !set_has(&trace->group, other) && !set_has(&trace->failed, other);
}

static bool awaits_merge(const struct trace *trace, const struct dependent *dependent)
{
    return dependent->state != DEPENDENT_FINISHED && is_stranger(trace, dependent->trace);
}

static bool has_promised(const struct requester *requester)
{
    return requester->answered && !requester->dismissed;
}

void encounter_note(struct collector *c, struct trace *trace, node_id node, struct trace_id other)
{
    if (!find_dependent(trace, other))
        must(c, vec_push(&trace->dependents, (struct dependent){.trace = other}));
    struct dependent *dependent = find_dependent(trace, other);
    must(c, dependent && vec_push(&dependent->nodes, node));
    post(c, node, &MESSAGE(MSG_ENCOUNTER_ACK, .trace = trace->id));
}

void encounter_on_finished(struct trace *trace, struct trace_id other)
{
    struct dependent *dependent = find_dependent(trace, other);
    if (dependent)
        dependent->state = DEPENDENT_FINISHED;
}

/* Names whom to join, or none once we are past mark gray: the paper's "done". A nested group is
 * joined through any member, which spares its leader the sessions. */
static void answer_requester(struct collector *c, struct trace *trace, struct requester *requester)
{
    struct trace_id leader = is_nested(trace) ? trace->id : acting_leader(trace);
    requester->answered = true;
    requester->dismissed = trace->stage != STAGE_GRAY;
    if (is_nested(trace) && has_promised(requester))
        must(c, set_add(&trace->nest.promised, requester->trace));
    tell(c, trace, requester->trace,
         MESSAGE(MSG_MERGE_REQUEST_ACK, .traces = &leader,
                 .trace_count = trace->stage == STAGE_GRAY));
}

static void on_answer(struct collector *c, struct trace *trace, const struct message *answer)
{
    struct dependent *dependent = find_dependent(trace, answer->other);
    if (answer->trace_count == 0) {
        encounter_on_finished(trace, answer->other);
    } else if (!dependent || !is_stranger(trace, answer->other)) {
        return;
    } else if (is_nested(trace)) {
        dependent->promised = true;
        must(c, set_add(&trace->nest.promised, answer->other));
    } else {
        must(c, set_add(&trace->joins, answer->traces[0]));
    }
}

void encounter_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    struct requester *requester;
    switch (message->type) {
    case MSG_MERGE_REQUEST:
        if (!find_requester(trace, message->other))
            must(c, vec_push(&trace->requesters, (struct requester){.trace = message->other}));
        break;
    case MSG_MERGE_REQUEST_ACK:
        on_answer(c, trace, message);
        break;
    case MSG_ACCEPT_REQUEST:
        if (trace->stage != STAGE_GRAY)
            break; /* the sender will soon hear of the next stage, and dismiss its requester */
        trace->token_serial = 0; /* voids the token that is out */
        tell(c, trace, message->other,
             MESSAGE(MSG_ACCEPT_REQUEST_ACK, ONE_TRACE(message->traces[0])));
        break;
    default:
        requester = find_requester(trace, message->traces[0]);
        if (requester && !requester->answered)
            answer_requester(c, trace, requester);
    }
}

void encounter_reissue_requests(struct collector *c, struct trace *trace)
{
    VEC_EACH (dependent, &trace->dependents)
        if (dependent->state == DEPENDENT_ASKED && awaits_merge(trace, dependent))
            must(c, set_add(&trace->joins, dependent->trace));
    VEC_EACH (requester, &trace->requesters)
        if (is_stranger(trace, requester->trace))
            must(c, set_add(&trace->joins, requester->trace));
}

void encounter_note_promises_kept(struct collector *c, struct trace *trace)
{
    VEC_EACH (dependent, &trace->dependents)
        if (dependent->promised)
            must(c, set_add(&trace->group, dependent->trace));
    VEC_EACH (requester, &trace->requesters)
        if (has_promised(requester))
            must(c, set_add(&trace->group, requester->trace));
}

bool has_broken_promise(const struct trace *trace)
{
    VEC_EACH (dependent, &trace->dependents)
        if (dependent->promised &&
            (dependent->state == DEPENDENT_FINISHED || set_has(&trace->failed, dependent->trace)))
            return true;
    VEC_EACH (requester, &trace->requesters)
        if (has_promised(requester) && set_has(&trace->failed, requester->trace))
            return true;
    return false;
}

static void advance_requester(struct collector *c, struct trace *trace, struct requester *requester)
{
    bool knows_all = trace->stage == STAGE_GRAY ? requester->answered : requester->dismissed;
    if (knows_all || set_has(&trace->failed, requester->trace))
        return;
    if (set_has(&trace->group, requester->trace)) {
        if (is_nested(trace) && trace->stage == STAGE_GRAY)
            answer_requester(c, trace, requester); /* it need not know that it is a member */
        return;
    }
    if (trace->stage != STAGE_GRAY || !trace->passed_token) {
        answer_requester(c, trace, requester);
    } else if (is_nested(trace)) {
        trace->nest.wants_reopening = true;
    } else if (!requester->leader_asked) {
        requester->leader_asked = true;
        tell(c, trace, acting_leader(trace),
             MESSAGE(MSG_ACCEPT_REQUEST, ONE_TRACE(requester->trace)));
    }
}

static void remark(struct collector *c, struct trace *trace, struct dependent *dependent,
                   bool has_failed)
{
    if (!has_failed)
        took(c, PATH_WAITED_FOR_FINISHED_TRACE);
    VEC_EACH (node, &dependent->nodes) {
        struct participant *participant = trace_obtain_participant(c, trace, *node);
        if (!participant || participant->lost ||
            (!has_failed && !follows(c, RULE_WAIT_FOR_FINISHED_TRACE)))
            continue;
        participant->acks_awaited++;
        post(c, *node,
             &MESSAGE(trace->stage == STAGE_GRAY ? MSG_REMARK_GRAY : MSG_REMARK_BLACK,
                      .trace = trace->id, .other = dependent->trace, .number = has_failed));
    }
    dependent->nodes.count = 0;
}

/* Only a trace in mark gray waits for another to leave, and only for one that is past it. */
static void advance_dependent(struct collector *c, struct trace *trace, struct dependent *dependent)
{
    if (dependent->nodes.count == 0 || set_has(&trace->group, dependent->trace))
        return;
    bool is_marking = trace->stage == STAGE_GRAY && !trace->passed_token;
    bool is_before_black = trace->stage == STAGE_BLACK && !trace->requests_sent;
    if (is_marking && dependent->state == DEPENDENT_FINISHED) {
        remark(c, trace, dependent, false);
    } else if (set_has(&trace->failed, dependent->trace)) {
        if (is_marking || is_before_black)
            remark(c, trace, dependent, true);
    } else if (is_marking && dependent->state == DEPENDENT_MET) {
        dependent->state = DEPENDENT_ASKED;
        tell(c, trace, dependent->trace, MESSAGE(MSG_MERGE_REQUEST));
    }
}

void encounter_advance(struct collector *c, struct trace *trace)
{
    VEC_EACH (requester, &trace->requesters)
        advance_requester(c, trace, requester);
    VEC_EACH (dependent, &trace->dependents)
        advance_dependent(c, trace, dependent);
}

bool encounters_are_resolved(const struct trace *trace)
{
    VEC_EACH (dependent, &trace->dependents)
        if (awaits_merge(trace, dependent) && !(is_nested(trace) && dependent->promised))
            return false;
    VEC_EACH (requester, &trace->requesters)
        if (is_stranger(trace, requester->trace) && !is_nested(trace))
            return false;
    return true;
}

bool has_loose_ends_at(const struct trace *trace, node_id node)
{
    VEC_EACH (dependent, &trace->dependents) {
        if (set_has(&trace->group, dependent->trace))
            continue;
        VEC_EACH (met_at, &dependent->nodes)
            if (*met_at == node)
                return true;
    }
    return false;
}
