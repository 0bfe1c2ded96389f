/* Futures: the program's side of a request. All of this is [unlocks]. */
#ifndef DGC_RUNTIME_FUTURE_H
#define DGC_RUNTIME_FUTURE_H

#include "runtime/calls/request.h"

/* A future for request_create. */
dgc_status future_create(dgc_future **future);

/* Moves an ended request's outcome into its future, and frees the request. */
void future_complete(struct request *request);

/* Completing allocates, so it may run a finalizer that awaits the same future. That would wait for
 * ever, unless it did the rest of the work itself by calling this. */
void future_complete_if_begun(const dgc_future *future);

#endif
