/* Raises the alarm in a nested group, and hands out its marks list. */
#include "collector/group/flatten.h"

#include "collector/group/encounter.h"
#include "collector/group/merge.h"

void flatten_warn_guests(struct collector *c, const struct trace *trace)
{
    VEC_EACH (guest, &trace->nest.guests)
        if (!set_has(&trace->group, guest->trace))
            tell(c, trace, guest->trace, MESSAGE(MSG_ALARM, .number = guest->merge_id));
}

/* The promises that were on their way to the leader are lost, so each member asks afresh. */
static void leave_nest(struct collector *c, struct trace *trace)
{
    flatten_warn_guests(c, trace);
    trace_forget_nest(trace);
    trace->fault_news = true;
    encounter_reissue_requests(c, trace);
}

/* Mark black starts again in a new view. Mark gray keeps its view, as a join may have named it. */
void flatten(struct collector *c, struct trace *trace)
{
    if (!is_nested(trace))
        return;
    trace->features &= ~FEATURE_NESTED_GROUPS;
    leave_nest(c, trace);
    enum stage stage = trace->stage == STAGE_GRAY ? STAGE_GRAY : STAGE_BLACK;
    group_enter_view(c, trace, trace->view + (stage == STAGE_BLACK), stage);
    tell_members(c, trace,
                 MESSAGE(MSG_FLATTEN, .number = trace->view, TRACES(&trace->group), WORDS(stage),
                         .features = trace->features));
}

void flatten_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    if (message->type == MSG_FLATTEN) {
        merge_forget(trace); /* a joiner may hear of this before it hears of its parent */
        must(c, set_add_all(&trace->group, message->traces, message->trace_count));
        trace->features = message->features;
        leave_nest(c, trace);
        group_enter_view(c, trace, message->number,
                         message->words[0] == STAGE_GRAY ? STAGE_GRAY : STAGE_BLACK);
    } else if (message->number == 0) {
        trace->nest.alarmed = true;
    } else if (is_joining(trace, message->number)) {
        took(c, PATH_JOIN_ABANDONED);
        merge_forget(trace);
    }
}

/* A leader that has sent a join waits for the answer, as its members may have a new leader. */
void flatten_advance(struct collector *c, struct trace *trace)
{
    struct nest *nest = &trace->nest;
    if (!is_nested(trace) || trace->merge.id != 0 || nest->alarm_passed ||
        !(nest->alarmed || count_faults(trace) > 0 || has_broken_promise(trace)))
        return;
    nest->alarm_passed = true;
    if (has_parent(trace))
        tell(c, trace, nest->parent, MESSAGE(MSG_ALARM));
    else
        flatten(c, trace);
}

bool is_orphan(const struct trace *trace)
{
    return set_has(&trace->failed, trace->nest.parent);
}

static bool has_heard_of(const struct trace *trace, struct trace_id other)
{
    return set_has(&trace->group, other) || set_has(&trace->merge.list, other) ||
           set_has(&trace->failed, other);
}

/* A leader may fail with its list half delivered, and a joiner that has given its join up for lost
 * may be on that list. Were they to shun each other, two live traces could never merge again. */
bool flatten_has_missed(const struct collector *c, const struct trace *trace,
                        const struct message *message)
{
    switch (message->type) {
    case MSG_FLATTEN:
        return !is_nested(trace) ||
               (message->words[0] == STAGE_GRAY && trace->stage != STAGE_GRAY) ||
               count_members(trace, message->traces, message->trace_count) < trace->group.count;
    case MSG_GROUP_INSTALL:
        return is_nested(trace);
    case MSG_FAULT_QUERY:
    case MSG_FAULT_SET:
        return is_nested(trace) || ((c->config.features & FEATURE_NESTED_GROUPS) &&
                                    !has_heard_of(trace, message->other));
    default:
        return false;
    }
}
