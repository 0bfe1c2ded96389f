/* The one loop that drives every room. */
#include "collector/barriers/install.h"
#include "collector/black/back_trace.h"
#include "collector/black/mark_black.h"
#include "collector/core/job.h"
#include "collector/driver/outage.h"
#include "collector/driver/route.h"
#include "collector/gray/mark_gray.h"
#include "collector/gray/suspects.h"
#include "collector/group/encounter.h"
#include "collector/group/fault.h"
#include "collector/group/flatten.h"
#include "collector/group/join.h"
#include "collector/group/merge.h"
#include "collector/heuristic/retry.h"
#include "collector/listing/hand_off.h"
#include "collector/search/search.h"
#include "collector/termination/echo.h"
#include "collector/termination/patience.h"
#include "collector/termination/stage.h"
#include "collector/termination/token.h"

enum {
    MAIL_RETRY_MS = 10
};

/* One step, so that searches have first choice of every suspect. */
static void examine_suspects(struct collector *c)
{
    searches_flush(c);
    suspects_flush(c);
}

static void visits_flush(struct collector *c)
{
    /* Flushing one visit can end another. That stirs the collector, so none is missed. */
    for (uint32_t i = 0; i < c->visits.count && traces_may_act(c); i++) {
        struct visit *visit = c->visits.at[i];
        probe_if_idle(c, visit);
        if (!visit->stirred)
            continue;
        visit->stirred = false;
        mark_gray_flush(c, visit);
        mark_black_flush(c, visit);
    }
}

static void advance(struct collector *c, struct trace *trace)
{
    static void (*const steps[])(struct collector *, struct trace *) = {
        give_up_if_orphaned, flatten_advance,    merge_advance, fault_advance, encounter_advance,
        join_advance,        back_trace_advance, stage_advance, token_advance, echo_advance,
    };
    trace->stirred = false;
    for (size_t i = 0; i < sizeof steps / sizeof *steps && !trace->ended && traces_may_act(c); i++)
        steps[i](c, trace);
    trace->stirred |= job_is_open(c);
    c->stirred |= trace->stirred;
}

static void traces_flush(struct collector *c)
{
    for (uint32_t i = c->traces.count; i-- > 0 && traces_may_act(c);) {
        struct trace *trace = c->traces.at[i];
        if (!trace->ended)
            give_up_if_stalled(c, trace);
        if (trace->stirred)
            advance(c, trace);
        if (trace->ended)
            trace_remove(c, i);
    }
}

/* Goes round the steps until a round stirs nothing. False if the effort ran out first: the next
 * call goes on from there, so that no step can starve another. */
static bool work(struct collector *c)
{
    static void (*const steps[])(struct collector *) = {
        install_flush,    route_inbox,  outage_report_missed, retry_flush,
        examine_suspects, visits_flush, traces_flush,         outage_recover,
    };
    while (job_run(c)) {
        if (c->next_step == 0 && !c->stirred && !c->exhausted)
            return true;
        if (c->effort == 0)
            break;
        if (c->next_step == 0) {
            c->stirred = false;
            c->deadline = NO_DEADLINE;
        }
        steps[c->next_step](c);
        c->next_step = (c->next_step + 1) % (sizeof steps / sizeof *steps);
    }
    return false;
}

uint64_t collector_flush(struct collector *c, uint64_t now_ms, uint32_t effort)
{
    c->stirred |= now_ms >= c->deadline;
    if (!collector_has_work(c))
        return c->deadline;
    c->now = now_ms;
    c->effort = effort;
    bool finished = work(c);

    bool all_mailed = hand_offs_flush(c) && exits_flush(c);
    if (!peers_flush(c) || !all_mailed)
        wake_at(c, now_ms + MAIL_RETRY_MS);
    /* Making the mail stirs the collector, but leaves no work now that the mail has gone. */
    c->stirred = !finished;
    return finished ? c->deadline : now_ms;
}

bool collector_has_work(const struct collector *c)
{
    return c->stirred || c->exhausted;
}
