/* Sends and handles MSG_GONE. */
#include "collector/group/gone.h"

#include "collector/group/encounter.h"
#include "collector/group/fault.h"
#include "collector/group/flatten.h"

static void tell_gone(struct collector *c, const struct trace *trace, struct trace_id to)
{
    if (!same_trace(to, trace->id) && !set_has(&trace->failed, to))
        tell(c, trace, to, MESSAGE(MSG_GONE, .number = GONE_ENDED));
}

static const trace_set *members_of(const struct trace *trace)
{
    return trace->merge.list.count > 0 ? &trace->merge.list : &trace->group;
}

void gone_tell_members(struct collector *c, struct trace *trace)
{
    VEC_EACH (member, members_of(trace))
        tell_gone(c, trace, *member);
    flatten_warn_guests(c, trace);
}

void gone_tell_outsiders(struct collector *c, struct trace *trace)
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

bool gone_turns_away(struct collector *c, const struct trace *trace, const struct message *message)
{
    /* A join may have been forwarded. */
    struct trace_id author = message->type == MSG_JOIN ? message->traces[0] : message->other;
    if (trace && !set_has(&trace->failed, author))
        return false;
    if (message->type != MSG_GONE)
        post(c, author.node,
             &MESSAGE(MSG_GONE, .trace = author, .other = message->trace,
                      .number = trace ? GONE_FOR_YOU : GONE_ENDED));
    return true;
}

void gone_receive(struct collector *c, struct trace *trace, const struct message *gone)
{
    if (gone->number == GONE_ENDED)
        encounter_on_finished(trace, gone->other);
    if (gone->number == GONE_ENDED && !set_has(members_of(trace), gone->other))
        must(c, set_add(&trace->failed, gone->other));
    else
        fault_note(c, trace, gone->other);
}
