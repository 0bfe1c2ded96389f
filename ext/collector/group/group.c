/* What the members of a group of cooperating traces share: a leader, a view and a stage. */
#include "collector/network/peer.h"
#include "collector/trace/trace.h"

/* MSG_GONE's number. */
enum {
    GONE_ENDED,
    GONE_FOR_YOU, /* it runs on, but takes the addressee for failed */
};

void tell(struct collector *c, const struct trace *trace, struct trace_id to,
          struct message message)
{
    message.trace = to;
    message.other = trace->id;
    post(c, to.node, &message);
}

struct trace_id acting_leader(const struct trace *trace)
{
    VEC_EACH (member, &trace->group)
        if (!set_has(&trace->failed, *member))
            return *member;
    return trace->id;
}

bool is_leader(const struct trace *trace)
{
    return same_trace(acting_leader(trace), trace->id);
}

bool in_consensus(const struct trace *trace)
{
    return trace->merge.id == 0 && !trace->awaits_merge_complete && !has_faults(trace);
}

static void enter_stage(struct collector *c, struct trace *trace, enum stage stage)
{
    trace->stage = stage;
    trace->stirred = c->stirred = true;
    trace->requests_sent = trace->passed_token = false;
    trace->token_serial = 0;
    if (stage == STAGE_EXCHANGE)
        exchange_begin(c, trace);
    else if (stage == STAGE_SWEEP)
        back_trace_sweep(c, trace);
}

void group_enter_view(struct collector *c, struct trace *trace, uint64_t view, enum stage stage)
{
    trace->view = view;
    trace->is_repeat = trace->stage != STAGE_GRAY;
    trace->black_count = 0;
    trace->exchange_engaged = false;
    trace->exchange_acks_awaited = 0;
    back_trace_forget(trace);
    VEC_EACH (participant, &trace->participants)
        participant->answer_awaited = false;
    enter_stage(c, trace, stage);

    /* The leader watches the members, and they the leader. */
    if (!is_leader(trace)) {
        peer_watch(c, acting_leader(trace).node);
        return;
    }
    VEC_EACH (member, &trace->group)
        if (!set_has(&trace->failed, *member))
            peer_watch(c, member->node);
}

void group_announce_stage(struct collector *c, struct trace *trace, enum stage stage)
{
    VEC_EACH (member, &trace->group)
        if (!same_trace(*member, trace->id))
            tell(c, trace, *member, MESSAGE(MSG_NEXT_STAGE, .number = trace->view, WORDS(stage)));
    if (stage == STAGE_EXCHANGE)
        trace->exchange_acks_awaited += trace->group.count - 1;
    enter_stage(c, trace, stage);
}

static bool may_follow(enum stage stage, uint64_t next)
{
    return next == (uint64_t)stage + 1 || next == STAGE_SWEEP;
}

static void on_next_stage(struct collector *c, struct trace *trace, const struct message *message)
{
    if (message->number == trace->view && same_trace(message->other, trace->group.at[0]) &&
        trace->merge.id == 0 && may_follow(trace->stage, message->words[0]))
        enter_stage(c, trace, (enum stage)message->words[0]);
}

void group_shun(struct collector *c, const struct trace *trace, struct trace_id other)
{
    if (other.node == c->config.self || peer_find(c, other.node) != NO_PEER)
        tell(c, trace, other, MESSAGE(MSG_GONE, .number = GONE_FOR_YOU));
}

static void tell_gone(struct collector *c, const struct trace *trace, struct trace_id to)
{
    if (!same_trace(to, trace->id) && !set_has(&trace->failed, to))
        tell(c, trace, to, MESSAGE(MSG_GONE, .number = GONE_ENDED));
}

static const trace_set *members_of(const struct trace *trace)
{
    return trace->merge.list.count > 0 ? &trace->merge.list : &trace->group;
}

void group_dismiss_outsiders(struct collector *c, struct trace *trace)
{
    VEC_EACH (dependent, &trace->dependents)
        if (dependent->state == DEPENDENT_ASKED && !set_has(members_of(trace), dependent->trace))
            tell_gone(c, trace, dependent->trace);
    VEC_EACH (requester, &trace->requesters)
        if (!requester->dismissed && !set_has(members_of(trace), requester->trace))
            tell_gone(c, trace, requester->trace);
    VEC_EACH (offer, &trace->offers)
        tell_gone(c, trace, offer->group.at[0]);
}

void group_leave(struct collector *c, struct trace *trace)
{
    VEC_EACH (member, members_of(trace))
        tell_gone(c, trace, *member);
}

static void on_gone(struct collector *c, struct trace *trace, const struct message *gone)
{
    if (gone->number == GONE_ENDED)
        encounter_on_gone(trace, gone->other);
    if (gone->number == GONE_ENDED && !set_has(members_of(trace), gone->other))
        must(c, set_add(&trace->failed, gone->other));
    else
        fault_note(c, trace, gone->other);
}

/* A join may come through other traces. */
static struct trace_id author_of(const struct message *message)
{
    return message->type == MSG_JOIN ? message->traces[0] : message->other;
}

/* Whoever writes to a trace that will not answer is told so, and need not wait. */
static void answer_gone(struct collector *c, const struct message *message, uint64_t how)
{
    struct trace_id asker = author_of(message);
    if (message->type != MSG_GONE)
        post(c, asker.node,
             &MESSAGE(MSG_GONE, .trace = asker, .other = message->trace, .number = how));
}

void group_receive(struct collector *c, const struct message *message)
{
    struct trace *trace = trace_find(c, message->trace);
    if (!trace || set_has(&trace->failed, author_of(message))) {
        answer_gone(c, message, trace ? GONE_FOR_YOU : GONE_ENDED);
        return;
    }
    trace->stirred = true;
    switch (message->type) {
    case MSG_MERGE_REQUEST:
    case MSG_MERGE_REQUEST_ACK:
    case MSG_ACCEPT_REQUEST:
    case MSG_ACCEPT_REQUEST_ACK:
        encounter_receive(c, trace, message);
        break;
    case MSG_JOIN_REQUEST:
    case MSG_JOIN:
    case MSG_JOIN_FORWARDED:
    case MSG_ACCEPT:
        join_receive(c, trace, message);
        break;
    case MSG_FAULT_QUERY:
    case MSG_FAULT_SET:
    case MSG_FAULT_CONFIRM:
        fault_receive(c, trace, message);
        break;
    case MSG_GONE:
        on_gone(c, trace, message);
        break;
    case MSG_TOKEN:
        token_receive(c, trace, message);
        break;
    case MSG_NEXT_STAGE:
        on_next_stage(c, trace, message);
        break;
    case MSG_NEIGHBORS:
    case MSG_NEIGHBORS_LIVE:
    case MSG_EXCHANGE_ACK:
        exchange_receive(c, trace, message);
        break;
    default:
        merge_receive(c, trace, message);
    }
}
