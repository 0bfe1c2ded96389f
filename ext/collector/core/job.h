/* Work that is linear in the size of a graph, cut into slices so that calls need not wait for it.
 *
 * A job is a list of passes, and there is one job at a time. Between its slices come only mutator
 * events, reference listing and parts of reports. Other trace messages wait in the inbox, a new
 * summary waits too, and a broken link first runs the job to its end. So to the traces a job is a
 * single step. */
#ifndef DGC_COLLECTOR_JOB_H
#define DGC_COLLECTOR_JOB_H

#include "collector/core/state.h"

/* The list of passes ends with NULL. None runs before this returns. While the job is open, traces
 * must not act: see traces_may_act. A pass that begins a job thereby ends its own. */
void job_begin(struct collector *c, job_pass *const *passes, void *subject);

static inline bool job_is_open(const struct collector *c)
{
    return c->job.passes != NULL;
}

static inline bool traces_may_act(const struct collector *c)
{
    return !job_is_open(c) && !c->exhausted;
}

/* For a pass: runs the body for the next places of a list, as far as the effort goes. The pass is
 * called again until there are none, so the list may grow. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `place` is a declared name */
#define JOB_EACH(place, c, count)                                                                  \
    for (uint32_t place = (c)->job.cursor, place##_end = job_take(c, count); place < place##_end;  \
         place++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* For JOB_EACH: moves the cursor over the next slice of `count` places, and returns its end. */
uint32_t job_take(struct collector *c, uint32_t count);

/* Runs the open job, if any. False if the effort ran out before its end. */
bool job_run(struct collector *c);

/* Runs the job, if there is one, whatever the effort. Not from a pass. */
void job_finish(struct collector *c);

static inline void spend(struct collector *c, uint32_t effort)
{
    c->effort -= effort < c->effort ? effort : c->effort;
}

#endif
