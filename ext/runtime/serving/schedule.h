/* What a serving thread runs next. */
#ifndef DGC_RUNTIME_SCHEDULE_H
#define DGC_RUNTIME_SCHEDULE_H

#include "runtime/calls/task.h"

/* [unlocks] Runs one notice, collection, call, task or completion. False if there was none.
 * `awaited` is the future that the thread waits for, or NULL. */
bool schedule_one(const dgc_future *awaited);

/* [mutator] A task that the thread would pass over, but that its wait needs; or NULL. */
struct task *schedule_needed_for(const dgc_future *awaited);

/* [unlocks] Collects now. See pacing_collect for the argument and the result. */
bool schedule_collection(bool asked_for);

#endif
