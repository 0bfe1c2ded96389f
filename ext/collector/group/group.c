/* One member's picture of its group. */
#include "collector/group/group.h"

void tell(struct collector *c, const struct trace *trace, struct trace_id to,
          struct message message)
{
    message.trace = to;
    message.other = trace->id;
    post(c, to.node, &message);
}

void tell_members(struct collector *c, const struct trace *trace, struct message message)
{
    VEC_EACH (member, &trace->group)
        if (!same_trace(*member, trace->id))
            tell(c, trace, *member, message);
}

void tell_offer(struct collector *c, const struct trace *trace, struct trace_id to,
                enum message_type type, const struct join_offer *offer)
{
    tell(c, trace, to,
         MESSAGE(type, .number = offer->merge_id, TRACES(&offer->group), WORDS(offer->view),
                 .features = offer->features));
}

struct trace_id acting_leader(const struct trace *trace)
{
    if (has_parent(trace))
        return trace->nest.parent;
    VEC_EACH (member, &trace->group)
        if (!set_has(&trace->failed, *member))
            return *member;
    return trace->id;
}

bool is_leader(const struct trace *trace)
{
    return same_trace(acting_leader(trace), trace->id);
}

uint32_t count_members(const struct trace *trace, const struct trace_id *ids, uint32_t count)
{
    uint32_t members = 0;
    for (uint32_t i = 0; i < count; i++)
        members += set_has(&trace->group, ids[i]);
    return members;
}

uint32_t count_faults(const struct trace *trace)
{
    return count_members(trace, trace->failed.at, trace->failed.count);
}

bool in_consensus(const struct trace *trace)
{
    return trace->merge.id == 0 && !trace->awaits_merge_complete && count_faults(trace) == 0;
}

void group_enter_stage(struct collector *c, struct trace *trace, enum stage stage)
{
    trace->stage = stage;
    trace->stirred = c->stirred = true;
    trace->requests_sent = trace->passed_token = false;
    trace->token_serial = trace->nest.findings = 0;
}

void group_enter_view(struct collector *c, struct trace *trace, uint64_t view, enum stage stage)
{
    trace->view = view;
    trace->is_repeat = trace->stage != STAGE_GRAY;
    trace->black_count = 0;
    trace->exchange_engaged = false;
    trace->exchange_acks_awaited = 0;
    trace_forget_evidence(trace);
    VEC_EACH (participant, &trace->participants)
        participant->answer_awaited = false;
    group_enter_stage(c, trace, stage);

    /* The leader watches the members, and they the leader. */
    if (!is_leader(trace)) {
        peer_watch(c, acting_leader(trace).node);
        return;
    }
    VEC_EACH (member, &trace->group)
        if (!set_has(&trace->failed, *member))
            peer_watch(c, member->node);
}
