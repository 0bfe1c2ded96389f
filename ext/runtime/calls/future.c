/* Makes futures, and fills each in from its request. */
#include "runtime/calls/future.h"

#include "runtime/libgc/libgc.h"
#include "runtime/libgc/roots.h"
#include "runtime/node/sleeper.h"
#include "runtime/values/value.h"

dgc_status future_create(dgc_future **future)
{
    uint32_t generation = node.generation;
    node_unlock();
    dgc_future *fresh = allocate_inside_block(GC_malloc, sizeof *fresh);
    node_lock();
    if (node.generation != generation)
        return node_gone();
    if (!fresh)
        return fail_plainly(DGC_ERR_NO_MEMORY);
    fresh->generation = generation;
    *future = fresh;
    return DGC_OK;
}

/* The requests that this thread is completing, innermost first. */
static _Thread_local struct completion {
    struct request *request;
    struct completion *outer;
} * completions;

/* [unlocks] */
static void take_outcome(struct request *request)
{
    dgc_future *future = request->future;
    dgc_status status = request->status;
    dgc_value outcome = dgc_nil();
    if (status == DGC_OK) {
        status = inbound_unpack(request->reply, &outcome, NULL);
    } else {
        node_unlock();
        outcome = dgc_string(request->text);
        node_lock();
    }
    if (future->done)
        return;
    value_store(&future->outcome, status == request->status ? outcome : dgc_nil());
    future->status = status;
    future->done = true;
}

/* Not inlined, so that the result is not left in the frame of the serving loop. */
__attribute__((noinline)) void future_complete(struct request *request)
{
    dgc_future *future = request->future;
    struct completion completion = {request, completions};
    completions = &completion;
    take_outcome(request);
    completions = completion.outer;
    future->target = NULL;
    roots_release(&future->link);
    request_free(request);
    sleepers_wake_for(future);
}

void future_complete_if_begun(const dgc_future *future)
{
    for (const struct completion *begun = completions; begun; begun = begun->outer)
        if (begun->request->future == future && !future->done &&
            future->generation == node.generation)
            take_outcome(begun->request);
}
