/* Runs the program's code: handlers, for peers and for the program itself, and tasks. */
#ifndef DGC_RUNTIME_HANDLER_H
#define DGC_RUNTIME_HANDLER_H

#include "runtime/calls/queue.h"
#include "runtime/calls/task.h"

struct call {
    dgc_ref *target;
    const char *method;
    const dgc_value *args;
    size_t count;

    /* What dgc_defer needs: a peer's record, or else the deadline and perhaps a future. It makes
     * the future if there is none, and gives it a request if it has none. */
    const struct inbound *record;
    uint64_t deadline;
    dgc_future *future;

    dgc_reply *reply; /* once the handler has deferred */
};

/* [unlocks] Gives the status that the caller is to see, with its details noted. If the call has a
 * `reply` afterwards, it gives DGC_OK, and the outcome goes that way instead. */
dgc_status handler_run(struct call *call, dgc_value *result);

/* [unlocks] Runs a queued call, and queues the reply. */
void handlers_start(struct inbound *record);

/* [unlocks] Runs and frees a task that is due. */
void handlers_run_task(struct task *task);

/* Whether another thread is running a handler that has a reply to send. */
bool handlers_elsewhere(void);

/* Whether a handler has the object as its target or as an argument, apart from the one that the
 * running code is surely inside. */
bool handlers_use(const void *object);

#endif
