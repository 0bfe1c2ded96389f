/* What the members of a group of cooperating traces share: a leader, a view, a stage, and the
 * features that they may use with each other. */
#ifndef DGC_COLLECTOR_GROUP_H
#define DGC_COLLECTOR_GROUP_H

#include "collector/trace/trace.h"

/* Posts to another trace's initiator. */
void tell(struct collector *c, const struct trace *trace, struct trace_id to,
          struct message message);

/* The oldest member that has not failed. */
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

void group_enter_stage(struct collector *c, struct trace *trace, enum stage stage);

/* The group has changed: its stage starts afresh, under a new token. */
void group_enter_view(struct collector *c, struct trace *trace, uint64_t view, enum stage stage);

#endif
