/* The leader of each side hands its members the merge list one at a time, oldest first, and later
 * commits or cancels it youngest first, itself last. The oldest survivor of a side takes over from
 * a failed leader. By that order it has the list if anyone on its side has, and nobody anywhere has
 * committed unless everybody has the list. Fault sets wait until the merge is over. */
#include "collector/group/merge.h"

#include "collector/group/fault.h"

static bool is_none(struct trace_id id)
{
    return id.node == NO_NODE;
}

static void enter_step(struct trace *trace, enum merge_step step)
{
    trace->merge.step = step;
    trace->merge.cursor = trace->merge.awaited = NO_TRACE;
    trace->stirred = true;
}

void merge_forget(struct trace *trace)
{
    vec_free(&trace->merge.list);
    vec_free(&trace->merge.route);
    trace->merge = (struct merge){0};
    trace->stirred = trace->fault_news = true;
}

void merge_begin(struct collector *c, struct trace *trace, const struct join_offer *terms,
                 bool is_joiner)
{
    merge_forget(trace);
    struct merge *merge = &trace->merge;
    merge->id = terms->merge_id;
    merge->view = terms->view;
    merge->features = terms->features;
    merge->partner = terms->group.at[0];
    merge->must_request_commit = is_joiner;
    must(c, set_add_all(&merge->list, trace->group.at, trace->group.count) &&
                set_add_all(&merge->list, terms->group.at, terms->group.count));
    peer_watch(c, merge->partner.node);
    enter_step(trace, MERGE_INSTALLING);
}

static void commit(struct collector *c, struct trace *trace)
{
    uint64_t view = trace->merge.view;
    vec_free(&trace->group);
    trace->group = trace->merge.list;
    trace->merge.list = (trace_set){0};
    trace->features = trace->merge.features;
    trace->last_merge_id = trace->merge.id;
    merge_forget(trace);
    group_enter_view(c, trace, view, STAGE_GRAY);
}

/* ---- Messages ---- */

/* Only a side's acting leader writes to members, so this takes those older than it for failed. */
static bool comes_from_leader(struct collector *c, struct trace *trace, struct trace_id sender)
{
    if (!set_has(&trace->group, sender) || !is_older(sender, trace->id))
        return false;
    for (uint32_t i = 0; is_older(trace->group.at[i], sender); i++)
        fault_note(c, trace, trace->group.at[i]);
    return true;
}

static bool names(const struct message *message, struct trace_id id)
{
    for (uint32_t i = 0; i < message->trace_count; i++)
        if (same_trace(message->traces[i], id))
            return true;
    return false;
}

/* An install with an empty merge list cancels the merge. */
static void on_group_install(struct collector *c, struct trace *trace,
                             const struct message *install)
{
    tell(c, trace, install->other, MESSAGE(MSG_GROUP_INSTALL_ACK, .number = install->number));
    if (install->number == trace->last_merge_id || trace->stage != STAGE_GRAY ||
        !comes_from_leader(c, trace, install->other))
        return;
    merge_forget(trace);
    if (install->words[0] <= trace->view || !names(install, trace->id))
        return;
    trace->merge.id = install->number;
    trace->merge.view = install->words[0];
    trace->merge.features = install->features;
    must(c, set_add_all(&trace->merge.list, install->traces, install->trace_count));
}

static void on_partner_question(struct collector *c, struct trace *trace,
                                const struct message *message)
{
    struct merge *merge = &trace->merge;
    bool is_inquiry = message->type == MSG_MERGE_INQUIRY;
    bool is_current = merge->id == message->number;
    if (is_inquiry && message->number != trace->last_merge_id)
        fault_adopt(c, trace, message); /* so that no list can arrive after the answer */

    if (message->number == trace->last_merge_id) {
        tell(c, trace, message->other,
             MESSAGE(is_inquiry ? MSG_MERGE_CONTINUES : MSG_COMMIT_REQUEST_ACK,
                     .number = message->number));
    } else if (!is_current || merge->step == MERGE_JOINING || merge->step == MERGE_CANCELLING) {
        if (is_current && merge->step == MERGE_JOINING)
            merge_forget(trace);
        tell(c, trace, message->other, MESSAGE(MSG_MERGE_CANCELLED, .number = message->number));
    } else if (is_inquiry) {
        tell(c, trace, message->other, MESSAGE(MSG_MERGE_CONTINUES, .number = message->number));
    } else {
        merge->partner_installed = true;
        merge->commit_requester = message->other;
    }
}

static void on_cancelled(struct collector *c, struct trace *trace)
{
    if (trace->merge.step == MERGE_JOINING) {
        took(c, PATH_JOIN_ABANDONED);
        merge_forget(trace);
    } else if (trace->merge.step == MERGE_INSTALLING || trace->merge.step == MERGE_INSTALLED) {
        took(c, PATH_MERGE_CANCELLED);
        enter_step(trace, MERGE_CANCELLING);
    }
}

static void receive_for_current(struct collector *c, struct trace *trace,
                                const struct message *message)
{
    struct merge *merge = &trace->merge;
    switch (message->type) {
    case MSG_GROUP_INSTALL_ACK:
    case MSG_COMMIT_ACK:
        if (same_trace(message->other, merge->awaited))
            merge->awaited = NO_TRACE;
        break;
    case MSG_COMMIT_REQUEST_ACK:
        merge->partner_installed = true;
        break;
    case MSG_COMMIT:
        if (merge->list.count > 0 && comes_from_leader(c, trace, message->other))
            commit(c, trace);
        break;
    case MSG_MERGE_CONTINUES:
        took(c, PATH_MERGE_RESUMED);
        merge->must_request_commit = true;
        break;
    case MSG_MERGE_CANCELLED:
        on_cancelled(c, trace);
        break;
    default:
        merge->partner_committed = true;
    }
}

void merge_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    if (message->number == 0)
        return;
    if (message->type == MSG_COMMIT)
        tell(c, trace, message->other, MESSAGE(MSG_COMMIT_ACK, .number = message->number));
    if (message->type == MSG_MERGE_COMPLETE) {
        must(c, set_add_all(&trace->joins, message->traces, message->trace_count));
        if (message->number == trace->last_merge_id)
            trace->awaits_merge_complete = false;
    }

    if (message->type == MSG_GROUP_INSTALL)
        on_group_install(c, trace, message);
    else if (message->type == MSG_MERGE_INQUIRY || message->type == MSG_COMMIT_REQUEST)
        on_partner_question(c, trace, message);
    else if (message->number == trace->merge.id)
        receive_for_current(c, trace, message);
}

/* ---- Leading one side ---- */

static struct trace_id oldest_partner(const struct trace *trace)
{
    VEC_EACH (member, &trace->merge.list)
        if (!set_has(&trace->group, *member) && !set_has(&trace->failed, *member))
            return *member;
    return NO_TRACE;
}

/* Whenever either side has a new leader, the two must find out whether the merge goes on. */
static void keep_track_of_partner(struct collector *c, struct trace *trace)
{
    struct merge *merge = &trace->merge;
    struct trace_id partner = oldest_partner(trace);
    if (is_none(partner)) {
        if (!merge->partner_installed)
            took(c, PATH_MERGE_PARTNERS_ALL_FAILED);
        merge->partner_installed = true;
    } else if (!same_trace(partner, merge->partner)) {
        merge->partner = partner;
        merge->must_request_commit = false;
        tell(c, trace, partner,
             MESSAGE(MSG_MERGE_INQUIRY, .number = merge->id, TRACES(&trace->failed)));
    }
}

static struct trace_id next_member(const struct trace *trace, bool oldest_first)
{
    const trace_set *group = &trace->group;
    struct trace_id cursor = trace->merge.cursor;
    for (uint32_t i = 0; i < group->count; i++) {
        struct trace_id member = group->at[oldest_first ? i : group->count - 1 - i];
        bool is_beyond = oldest_first ? is_older(cursor, member) : is_older(member, cursor);
        if ((is_none(cursor) || is_beyond) && !same_trace(member, trace->id) &&
            !set_has(&trace->failed, member))
            return member;
    }
    return NO_TRACE;
}

/* Writes to the next member when the last has answered. True once all have. */
static bool distribute(struct collector *c, struct trace *trace)
{
    struct merge *merge = &trace->merge;
    if (!is_none(merge->awaited) && !set_has(&trace->failed, merge->awaited))
        return false;
    bool is_installing = merge->step == MERGE_INSTALLING;
    merge->awaited = next_member(trace, is_installing);
    if (is_none(merge->awaited))
        return true;
    merge->cursor = merge->awaited;
    tell(c, trace, merge->awaited,
         MESSAGE(merge->step == MERGE_COMMITTING ? MSG_COMMIT : MSG_GROUP_INSTALL,
                 .number = merge->id, .traces = merge->list.at,
                 .trace_count = is_installing ? merge->list.count : 0, WORDS(merge->view),
                 .features = is_installing ? merge->features : 0));
    return false;
}

static void agree_to_commit(struct collector *c, struct trace *trace)
{
    struct merge *merge = &trace->merge;
    if (merge->partner_installed) {
        enter_step(trace, MERGE_COMMITTING);
    } else if (merge->must_request_commit) {
        merge->must_request_commit = false;
        tell(c, trace, merge->partner, MESSAGE(MSG_COMMIT_REQUEST, .number = merge->id));
    }
}

/* The side whose leader steps down hands over its join list. */
static void complete(struct collector *c, struct trace *trace)
{
    uint64_t id = trace->merge.id;
    bool partner_committed = trace->merge.partner_committed;
    commit(c, trace);
    if (is_leader(trace)) {
        trace->awaits_merge_complete = !partner_committed;
        return;
    }
    tell(c, trace, acting_leader(trace),
         MESSAGE(MSG_MERGE_COMPLETE, .number = id, TRACES(&trace->joins)));
    trace->joins.count = 0;
}

void merge_advance(struct collector *c, struct trace *trace)
{
    struct merge *merge = &trace->merge;
    if (merge->list.count == 0 || !is_leader(trace))
        return;
    if (merge->step == MERGE_FOLLOWING) {
        took(c, PATH_MERGE_TAKEN_OVER);
        enter_step(trace, MERGE_INSTALLING);
    }
    if (merge->step == MERGE_INSTALLING || merge->step == MERGE_INSTALLED)
        keep_track_of_partner(c, trace);
    if (merge->step == MERGE_INSTALLING && distribute(c, trace))
        enter_step(trace, MERGE_INSTALLED);
    if (merge->step == MERGE_INSTALLED)
        agree_to_commit(c, trace);
    if (merge->step == MERGE_COMMITTING && !is_none(merge->commit_requester)) {
        tell(c, trace, merge->commit_requester,
             MESSAGE(MSG_COMMIT_REQUEST_ACK, .number = merge->id));
        merge->commit_requester = NO_TRACE;
    }
    if (merge->step == MERGE_COMMITTING && distribute(c, trace))
        complete(c, trace);
    else if (merge->step == MERGE_CANCELLING && distribute(c, trace))
        merge_forget(trace);
}
