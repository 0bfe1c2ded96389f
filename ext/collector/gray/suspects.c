/* Shares the suspects out among a few new traces. */
#include "collector/gray/suspects.h"

#include "collector/core/job.h"
#include "collector/gray/mark_gray.h"
#include "collector/heuristic/retry.h"
#include "collector/tables/warm.h"

enum {
    MOST_OPEN_TRACES = 8,
    MOST_STEPS_TO_FIND_LANE = 8,
};

/* The host of some exit on the entry's exit list, if one is quick to find. */
static uint32_t next_hop(const struct collector *c, const struct entry *entry)
{
    uint32_t vertex = entry->state.vertex;
    for (int step = 0; step < MOST_STEPS_TO_FIND_LANE; step++) {
        struct vertices next = successors(&c->graph, vertex);
        if (next.count == 0)
            break;
        vertex = next.at[0];
    }
    const struct exit *exit = exit_at(c, vertex);
    return exit ? exit->peer : NO_PEER;
}

/* The visit of the new trace for suspects that lead to the peer. NULL if memory is short. */
static struct visit *lane_for(struct collector *c, uint32_t peer)
{
    struct lanes *lanes = &c->lanes;
    for (uint32_t i = 0; i < lanes->count; i++)
        if (lanes->at[i].peer == peer)
            return lanes->at[i].visit;

    if (lanes->count == 0 || (lanes->count < MOST_LANES && c->traces.count < MOST_OPEN_TRACES)) {
        lanes->at[lanes->count].peer = peer;
        lanes->at[lanes->count++].visit = trace_start(c);
    }
    return lanes->at[lanes->count - 1].visit;
}

static void start_from(struct collector *c, struct entry *entry)
{
    if (!heuristic_dequeued(c, entry))
        return;
    struct visit *visit = lane_for(c, c->heuristic.many_lanes ? next_hop(c, entry) : NO_PEER);
    if (visit)
        mark_gray_suspect(c, visit, entry);
    else
        retry_entry(c, entry);
}

static void start_traces(struct collector *c)
{
    u32_vec *suspects = &c->heuristic.suspects;
    const struct lanes *lanes = &c->lanes;
    JOB_EACH (taken, c, c->job.cursor + suspects->count) {
        if (taken % WARM_BATCH == 0 && suspects->count >= WARM_BATCH) {
            const struct visit *likely = lanes->count == 1 ? lanes->at[0].visit : NULL;
            warm_exit_lists(c, &suspects->at[suspects->count - WARM_BATCH], WARM_BATCH,
                            likely ? likely->seen : NULL);
        }
        start_from(c, &c->entries.at[suspects->at[--suspects->count]]);
    }
    for (uint32_t i = 0; i < lanes->count; i++)
        if (lanes->at[i].visit)
            mark_gray_send(c, lanes->at[i].visit);
}

/* No trace starts while one of ours is merging, or newcomers could keep its group open for ever. */
static bool may_start_trace(struct collector *c)
{
    VEC_EACH (trace, &c->traces)
        if ((*trace)->stage == STAGE_GRAY && trace_cooperates(*trace))
            return false;
    if (c->now < c->heuristic.hold_until)
        wake_at(c, c->heuristic.hold_until);
    return c->now >= c->heuristic.hold_until && c->traces.count < MOST_OPEN_TRACES;
}

void suspects_flush(struct collector *c)
{
    static job_pass *const passes[] = {start_traces, NULL};
    if (c->heuristic.suspects.count == 0 || !may_start_trace(c))
        return;
    c->lanes.count = 0;
    job_begin(c, passes, NULL);
}

/* If each suspect has a holder that the group never reached, then neither they nor anything that
 * they reach is garbage. If a link on the way is cut, that makes a new suspect beyond it. */
bool suspects_may_be_garbage(const struct collector *c, const struct trace *trace)
{
    const struct visit *visit = visit_find(c, trace->id);
    if (trace->has_more_suspects || !visit)
        return true;
    for (uint32_t i = 0; i < visit->suspect_count; i++) {
        struct entry *entry = entry_find(c, visit->entries.at[i]);
        if (entry && !has_white_holder(entry))
            return true;
    }
    return false;
}
