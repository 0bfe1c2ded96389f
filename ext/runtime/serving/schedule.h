/* What a serving thread runs next. Both functions are [unlocks]. */
#ifndef DGC_RUNTIME_SCHEDULE_H
#define DGC_RUNTIME_SCHEDULE_H

#include <stdbool.h>

/* Runs one notice, collection, call, task or completion. False if there was none. */
bool schedule_one(void);

/* Collects now. See pacing_collect for the argument and the result. */
bool schedule_collection(bool asked_for);

#endif
