/* What the members of a group of cooperating traces share: a leader, a view, a stage, and the
 * features that they may use with each other. */
#ifndef DGC_COLLECTOR_GROUP_H
#define DGC_COLLECTOR_GROUP_H

#include "collector/trace/trace.h"

/* Posts to another trace's initiator. */
void tell(struct collector *c, const struct trace *trace, struct trace_id to,
          struct message message);

void tell_members(struct collector *c, const struct trace *trace, struct message message);

/* Posts a join or an accept. */
void tell_offer(struct collector *c, const struct trace *trace, struct trace_id to,
                enum message_type type, const struct join_offer *offer);

/* Whom this member turns to: its parent, or else the oldest member that has not failed. */
struct trace_id acting_leader(const struct trace *trace);
bool is_leader(const struct trace *trace);

/* How many of the traces are members, and how many members have failed. */
uint32_t count_members(const struct trace *trace, const struct trace_id *ids, uint32_t count);
uint32_t count_faults(const struct trace *trace);

/* No merge or fault is being dealt with, as far as this trace knows. */
bool in_consensus(const struct trace *trace);

/* The features that every member has, and during a merge every member of both sides. */
static inline uint64_t group_features(const struct trace *trace)
{
    return trace->merge.list.count > 0 ? trace->merge.features : trace->features;
}

static inline bool group_agrees_on(const struct trace *trace, uint64_t features)
{
    return (group_features(trace) & features) == features;
}

static inline bool is_nested(const struct trace *trace)
{
    return group_agrees_on(trace, FEATURE_NESTED_GROUPS);
}

static inline bool has_parent(const struct trace *trace)
{
    return trace->nest.parent.node != NO_NODE;
}

static inline bool comes_from_parent(const struct trace *trace, const struct message *message)
{
    return same_trace(message->other, trace->nest.parent);
}

/* Whether it still waits for the answer to that join. */
static inline bool is_joining(const struct trace *trace, uint64_t merge_id)
{
    return trace->merge.step == MERGE_JOINING && trace->merge.id == merge_id;
}

void group_enter_stage(struct collector *c, struct trace *trace, enum stage stage);

/* The group has changed: its stage starts afresh, under a new token. */
void group_enter_view(struct collector *c, struct trace *trace, uint64_t view, enum stage stage);

#endif
