/* Futures: the program's side of a request. All of this is [unlocks], unless it says that it
 * keeps the lock. */
#ifndef DGC_RUNTIME_FUTURE_H
#define DGC_RUNTIME_FUTURE_H

#include "runtime/calls/request.h"

/* A future for request_create. */
dgc_status future_create(dgc_future **future);

/* Fails for a future that will never be done, since its node has stopped. Keeps the lock. */
dgc_status future_check(const dgc_future *future);

/* The future's request, or NULL if that has ended. Keeps the lock. */
struct request *future_unended(const dgc_future *future);

/* Gives the outcome of a future that is done, with the failure noted. `result` may be NULL. Keeps
 * the lock. */
dgc_status future_outcome(const dgc_future *future, dgc_value *result);

/* Takes the task, and has it follow its future: at once if that is done. Keeps the lock. */
void future_add_follower(struct task *task);

/* If the future waits for a pipelined call that has turned out to be local and has yet to start:
 * the task of that call, or of an earlier one on the same promise. Keeps the lock. */
struct task *future_next_task(const dgc_future *future);

/* Moves an ended request's outcome into its future, and frees the request. */
void future_complete(struct request *request);

/* Completing allocates, so it may run a finalizer that awaits the same future. That would wait for
 * ever, unless it did the rest of the work itself by calling this. The future must not be done. */
void future_complete_if_begun(const dgc_future *future);

#endif
