/* The oracle for features: judges what each group has agreed on by what its members really have. */
#include <inttypes.h>
#include <string.h>

#include "collector/group/group.h"
#include "sim/world.h"

static const struct node *node_of(const struct world *w, struct trace_id trace)
{
    return w->nodes.at[map_get(&w->node_numbers, trace.node)];
}

/* Returns the features that all the members have. */
static uint64_t check_members(struct world *w, const struct trace *trace, const trace_set *members)
{
    uint64_t common = UINT64_MAX, agreed = group_features(trace);
    VEC_EACH (member, members) {
        const struct node *node = node_of(w, *member);
        common &= node->features;
        if (agreed & ~node->features)
            violate(w, "a group agrees on features %#" PRIx64 ", which n%u lacks",
                    agreed & ~node->features, node->number);
    }
    return common;
}

static void check_against_leader(struct world *w, const struct trace *trace)
{
    const struct collector *collector = node_of(w, trace->group.at[0])->collector;
    const struct trace *leader = collector ? trace_find(collector, trace->group.at[0]) : NULL;
    if (!leader || leader->view != trace->view)
        return;
    bool has_same_list =
        leader->group.count == trace->group.count &&
        memcmp(leader->group.at, trace->group.at, trace->group.count * sizeof trace->id) == 0;
    if ((has_same_list || has_parent(trace)) && leader->features != trace->features)
        violate(w, "n%u and its leader differ on their group's features",
                node_of(w, trace->id)->number);
}

/* Short patience counts as a fault, since it makes members give up. */
static bool has_had_fault(const struct world *w)
{
    return w->faults > 0 || w->disturbed || w->config.patience_ms != 0;
}

static void check_trace(struct world *w, const struct trace *trace)
{
    uint64_t common = check_members(w, trace, &trace->group);
    check_members(w, trace, &trace->merge.list);
    if (has_parent(trace) && trace->stage == STAGE_GRAY)
        return; /* it has yet to be told */
    check_against_leader(w, trace);
    if (trace->group.count > w->tally.widest_group)
        w->tally.widest_group = trace->group.count;

    /* A group may do without a feature that is lacked by a node which has left it, or which has
     * forwarded a join and has yet to merge. Neither can be, past mark gray and with no fault. */
    bool is_complete = trace->stage != STAGE_GRAY && !has_had_fault(w) && !has_parent(trace);
    uint64_t missed = (is_complete ? common : w->common_features) & ~group_features(trace);
    if (has_had_fault(w))
        missed &= ~FEATURE_NESTED_GROUPS; /* a fault flattens a group */
    if (missed)
        violate(w, "a group fails to agree on features %#" PRIx64 ", which all members have",
                missed);
}

void oracle_check_agreement(struct world *w, const struct node *node)
{
    /* The traces of an exhausted collector are incomplete, and it drops them before they act. */
    if (w->config.feature_set_count == 0 || node->collector->exhausted)
        return;
    VEC_EACH (trace, &node->collector->traces)
        check_trace(w, *trace);
}
