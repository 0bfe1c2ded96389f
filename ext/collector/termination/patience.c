/* Acts on visits and traces that have heard nothing for too long. */
#include "collector/termination/patience.h"

#include "collector/group/flatten.h"
#include "collector/group/gone.h"
#include "collector/sweep/sweep.h"

enum {
    MOST_PATIENCE_DOUBLINGS = 16,
    PATIENCE_DIVISOR_AFTER_FAULT = 16,
};

/* A fault can hide a visit from its initiator so well that nobody sees a broken link. Enlisting
 * with a trace that has ended brings the sweep. */
void probe_if_idle(struct collector *c, struct visit *visit)
{
    if (visit->heard) {
        visit->heard = false;
        visit->probe_at = c->now + c->config.patience_ms;
    } else if (c->now >= visit->probe_at && follows(c, RULE_ENLIST)) {
        took(c, PATH_VISIT_PROBED);
        visit_report(c, visit, visit->trace.node, MESSAGE(MSG_ENLIST));
        visit->probe_at = c->now + c->config.patience_ms;
    }
    if (visit->probe_at > c->now)
        wake_at(c, visit->probe_at);
}

/* With no fault in sight, silence most likely means that the others have a long way to trace. */
static uint64_t patience(const struct collector *c, const struct trace *trace)
{
    uint64_t divisor = trace->saw_fault ? PATIENCE_DIVISOR_AFTER_FAULT : 1;
    return backed_off(c->config.patience_ms / divisor + 1, c->give_ups, MOST_PATIENCE_DOUBLINGS);
}

void give_up(struct collector *c, struct trace *trace, enum path reason)
{
    took(c, reason);
    gone_tell_members(c, trace);
    sweep_abort(c, trace);
}

void give_up_if_orphaned(struct collector *c, struct trace *trace)
{
    if (is_orphan(trace))
        give_up(c, trace, PATH_ORPHANED);
}

/* One-sided faults can leave members with views that never agree. A trace on its own always ends,
 * however long it takes. */
void give_up_if_stalled(struct collector *c, struct trace *trace)
{
    if (trace->stirred)
        trace->give_up_at = c->now + patience(c, trace);
    if (!trace_cooperates(trace))
        return;
    if (c->now < trace->give_up_at) {
        wake_at(c, trace->give_up_at);
        return;
    }
    c->give_ups += !trace->saw_fault; /* only then may patience have been too short */
    give_up(c, trace, PATH_GAVE_UP);
}
