#include "runtime/calls/future.h"

#include "runtime/libgc/libgc.h"
#include "runtime/libgc/roots.h"
#include "runtime/serving/serve.h"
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

/* The requests that this thread is completing, innermost first. That allocates, so it may run a
 * finalizer that awaits the same future, which must then finish the job itself. */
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
    serve_wake_for(future);
}

static bool is_done(const void *future)
{
    return ((const dgc_future *)future)->done;
}

/* [unlocks] */
static dgc_status await(dgc_future *future, uint64_t deadline, dgc_value *result)
{
    for (const struct completion *begun = completions; begun; begun = begun->outer)
        if (begun->request->future == future && !future->done &&
            future->generation == node.generation)
            take_outcome(begun->request);
    if (!future->done) {
        dgc_status status = future->generation == node.generation
                                ? serve_until(is_done, future, deadline)
                                : node_gone();
        if (status != DGC_OK)
            return status;
    }
    if (future->status != DGC_OK) {
        const char *text = dgc_as_string(future->outcome);
        return fail(future->status, "%s", text ? text : dgc_strerror(future->status));
    }
    if (result)
        value_store(result, future->outcome);
    return DGC_OK;
}

static void cancel(dgc_future *future)
{
    if (future->generation == node.generation)
        requests_cancel(future->request);
    future->target = NULL;
}

dgc_status future_finish(dgc_future *future, dgc_value *result)
{
    dgc_status status = await(future, NO_DEADLINE, result);
    if (!future->done)
        cancel(future);
    future->outcome = dgc_nil(); /* in case a stale pointer to the future is left somewhere */
    return status;
}

dgc_status future_finish_with_ref(dgc_future *future, dgc_ref **ref)
{
    dgc_value result = dgc_nil();
    dgc_status status = future_finish(future, &result);
    GC_ptr_store_and_dirty(ref, dgc_as_ref(result));
    if (status == DGC_OK && !*ref)
        return fail(DGC_ERR_PROTOCOL, "the peer's answer is no reference");
    return status;
}

dgc_status dgc_await(dgc_future *future, int timeout_ms, dgc_value *result)
{
    if (result)
        *result = dgc_nil();
    if (!future)
        return fail(DGC_ERR_INVALID, "the future is NULL");
    dgc_status status = node_enter();
    if (status != DGC_OK)
        return status;
    return node_leave(await(future, deadline_after(timeout_ms), result));
}

dgc_status dgc_cancel(dgc_future *future)
{
    if (!future)
        return fail(DGC_ERR_INVALID, "the future is NULL");
    dgc_status status = node_enter();
    if (status != DGC_OK)
        return status;
    cancel(future);
    return node_leave(DGC_OK);
}
