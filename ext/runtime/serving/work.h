/* Tells the program's threads that there is work for them: those asleep here, and through dgc_fd.
 */
#ifndef DGC_RUNTIME_WORK_H
#define DGC_RUNTIME_WORK_H

#include "runtime/calls/queue.h"

/* Whether schedule_one would find something for that thread to run. */
bool work_is_waiting(const struct serving *thread);

/* Wakes a thread if there is work or no driver, and keeps dgc_fd up to date. Call it before letting
 * go of the lock for long. */
void work_announce(void);

/* As dgc_fd. */
int work_descriptor(void);

/* In any state of the node. */
void work_stop(void);

#endif
