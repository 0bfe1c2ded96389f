/* The program's side of a request. */
#ifndef DGC_RUNTIME_FUTURE_H
#define DGC_RUNTIME_FUTURE_H

#include "runtime/calls/request.h"

/* [unlocks] A future for request_create. */
dgc_status future_create(dgc_future **future);

/* [unlocks] Serves until a future that the program never sees is done, and gives its outcome.
 * Cancels it if the wait fails. */
dgc_status future_finish(dgc_future *future, dgc_value *result);

/* [unlocks] Moves an ended request's outcome into its future, and frees the request. */
void future_complete(struct request *request);

/* [unlocks] The same for a future whose result must be a reference. */
dgc_status future_finish_with_ref(dgc_future *future, dgc_ref **ref);

#endif
