/* Runs the program's handlers, for peers and for the program itself. */
#ifndef DGC_RUNTIME_HANDLER_H
#define DGC_RUNTIME_HANDLER_H

#include "runtime/calls/queue.h"

extern _Thread_local struct serving serving; /* this thread's */

struct call {
    dgc_ref *target;
    const char *method;
    const dgc_value *args;
    size_t count;
};

/* [unlocks] Gives the status that the caller is to see, with its details noted. */
dgc_status handler_run(const struct call *call, node_id caller, uint64_t chain_depth,
                       dgc_value *result);

/* [unlocks] Runs the peer's oldest call and queues the reply. */
void handlers_start(struct peer *peer);

/* Whether another thread is running a handler that has a reply to send. */
bool handlers_elsewhere(void);

/* Whether a handler is running on the object, apart from this thread's innermost. */
bool handlers_use(const void *object);

void handlers_stop(void);

#endif
