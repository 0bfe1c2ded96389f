/* Members report their fault sets to the oldest trace that they think alive, which confirms the set
 * when all agree. The paper waits for everyone to detect the same faults, which a one-sided fault
 * never brings about. Here a trace adopts each fault that it is told of. That is safe, since a
 * trace that is wrongly dropped is merely told so and goes on without the rest. */
#include "collector/group/fault.h"

#include "collector/group/encounter.h"

/* Tells another trace, if its node is not known to be dead, to go on without this one. */
static void shun(struct collector *c, const struct trace *trace, struct trace_id other)
{
    if (other.node == c->config.self || peer_find(c, other.node) != NO_PEER)
        tell(c, trace, other, MESSAGE(MSG_GONE, .number = GONE_FOR_YOU));
}

void fault_note(struct collector *c, struct trace *trace, struct trace_id other)
{
    if (same_trace(other, trace->id) || set_has(&trace->failed, other))
        return;
    must(c, set_add(&trace->failed, other));
    trace->stirred = trace->saw_fault = true;
    if (set_has(&trace->group, other)) {
        trace->fault_news = true;
        trace->agreed.count = 0;
    }
}

static void note_if_on(struct collector *c, struct trace *trace, struct trace_id other,
                       node_id node)
{
    if (other.node == node)
        fault_note(c, trace, other);
}

void fault_note_node(struct collector *c, struct trace *trace, node_id node)
{
    VEC_EACH (member, &trace->group)
        note_if_on(c, trace, *member, node);
    VEC_EACH (member, &trace->merge.list)
        note_if_on(c, trace, *member, node);
    VEC_EACH (dependent, &trace->dependents)
        note_if_on(c, trace, dependent->trace, node);
    VEC_EACH (requester, &trace->requesters)
        note_if_on(c, trace, requester->trace, node);
    VEC_EACH (hop, &trace->merge.route)
        note_if_on(c, trace, *hop, node);
}

void fault_adopt(struct collector *c, struct trace *trace, const struct message *message)
{
    for (uint32_t i = 0; i < message->trace_count; i++)
        if (set_has(&trace->group, message->traces[i]) ||
            set_has(&trace->merge.list, message->traces[i]))
            fault_note(c, trace, message->traces[i]);
}

static void resume(struct collector *c, struct trace *trace, uint64_t view, bool is_past_gray)
{
    if (is_past_gray)
        took(c, PATH_BLACK_RESTARTED);
    trace->agreed.count = 0;
    trace->awaits_merge_complete = false;
    group_enter_view(c, trace, view, is_past_gray ? STAGE_BLACK : STAGE_GRAY);
    encounter_reissue_requests(c, trace);
}

static void on_fault_set(struct collector *c, struct trace *trace, const struct message *report)
{
    if (report->number > trace->highest_view)
        trace->highest_view = report->number;
    trace->any_past_gray |= report->words[0] != STAGE_GRAY;
    if (trace->merge.id == 0 && count_faults(trace) > 0 &&
        count_members(trace, report->traces, report->trace_count) == count_faults(trace))
        must(c, set_add(&trace->agreed, report->other));
}

/* The survivors that the message lists become the group. */
static void on_fault_confirm(struct collector *c, struct trace *trace,
                             const struct message *confirm)
{
    trace_set survivors = {0};
    if (must(c, set_add_all(&survivors, confirm->traces, confirm->trace_count)) &&
        confirm->number > trace->view && trace->merge.id == 0 && set_has(&survivors, trace->id)) {
        VEC_EACH (member, &trace->group)
            if (!set_has(&survivors, *member))
                fault_note(c, trace, *member);
        trace_set old = trace->group;
        trace->group = survivors;
        survivors = old;
        trace->features = confirm->features; /* ours need not cover all that the leader lists */
        trace->fault_news = true;
        resume(c, trace, confirm->number,
               confirm->words[0] != STAGE_GRAY || trace->stage != STAGE_GRAY);
    }
    vec_free(&survivors);
}

void fault_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    if (!set_has(&trace->group, message->other) && !set_has(&trace->merge.list, message->other)) {
        /* The two sides of a split group disagree about who belongs. */
        fault_note(c, trace, message->other);
        shun(c, trace, message->other);
        return;
    }
    if (message->type == MSG_FAULT_CONFIRM) {
        on_fault_confirm(c, trace, message);
        return;
    }
    fault_adopt(c, trace, message);
    if (message->type == MSG_FAULT_SET)
        on_fault_set(c, trace, message);
    else
        trace->fault_news = true;
}

static void send_fault_set(struct collector *c, const struct trace *trace, struct trace_id to,
                           enum message_type type)
{
    tell(c, trace, to,
         MESSAGE(type, .number = trace->view, TRACES(&trace->failed), WORDS(trace->stage)));
}

static bool has_yet_to_agree(const struct trace *trace, struct trace_id member)
{
    return !same_trace(member, trace->id) && !set_has(&trace->failed, member) &&
           !set_has(&trace->agreed, member);
}

static void confirm_faults(struct collector *c, struct trace *trace)
{
    if (!same_trace(trace->group.at[0], trace->id))
        took(c, PATH_LEADER_ELECTED);
    if (trace->token_serial != 0)
        took(c, PATH_TOKEN_REGENERATED);
    uint32_t survivors = 0;
    VEC_EACH (member, &trace->group) {
        if (set_has(&trace->failed, *member))
            shun(c, trace, *member);
        else
            trace->group.at[survivors++] = *member;
    }
    trace->group.count = survivors;

    uint64_t view = (trace->highest_view > trace->view ? trace->highest_view : trace->view) + 1;
    bool is_past_gray = trace->any_past_gray || trace->stage != STAGE_GRAY;
    enum stage stage = is_past_gray ? STAGE_BLACK : STAGE_GRAY;
    tell_members(c, trace,
                 MESSAGE(MSG_FAULT_CONFIRM, .number = view, TRACES(&trace->group), WORDS(stage),
                         .features = trace->features));
    resume(c, trace, view, is_past_gray);
}

void fault_advance(struct collector *c, struct trace *trace)
{
    if (count_faults(trace) == 0 || is_nested(trace))
        return;
    if (trace->merge.id != 0) {
        peer_watch(c, acting_leader(trace).node);
        return;
    }
    bool has_news = trace->fault_news, all_agree = true;
    trace->fault_news = false;
    if (!is_leader(trace)) {
        if (has_news)
            send_fault_set(c, trace, acting_leader(trace), MSG_FAULT_SET);
        return;
    }
    VEC_EACH (member, &trace->group) {
        if (!has_yet_to_agree(trace, *member))
            continue;
        all_agree = false;
        if (has_news)
            send_fault_set(c, trace, *member, MSG_FAULT_QUERY);
    }
    if (all_agree)
        confirm_faults(c, trace);
}
