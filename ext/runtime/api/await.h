/* Waiting for a future that the program never sees. Both functions are [unlocks]. */
#ifndef DGC_RUNTIME_AWAIT_H
#define DGC_RUNTIME_AWAIT_H

#include "runtime/api/entry.h"
#include "runtime/calls/future.h"

/* Serves until the future is done, and gives its outcome. Cancels it if the wait fails. */
dgc_status await_value(dgc_future *future, dgc_value *result);

/* The same for a future whose result must be a reference. */
dgc_status await_ref(dgc_future *future, dgc_ref **ref);

#endif
