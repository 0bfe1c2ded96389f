/* Awaiting, cancelling and following futures. */
#include "runtime/api/await.h"

#include "runtime/serving/wait.h"

/* [unlocks] */
static dgc_status await(dgc_future *future, uint64_t deadline, dgc_value *result)
{
    if (!future->done)
        future_complete_if_begun(future);
    dgc_status status = future_check(future);
    if (status == DGC_OK && !future->done)
        status = serve_until_done(future, deadline);
    return status == DGC_OK ? future_outcome(future, result) : status;
}

static void cancel(dgc_future *future)
{
    struct request *request = future_unended(future);
    if (request)
        request_cancel(request);
    future->target = NULL;
}

dgc_status await_value(dgc_future *future, dgc_value *result)
{
    dgc_status status = await(future, NO_DEADLINE, result);
    if (!future->done)
        cancel(future);
    /* In case a stale pointer to the future is left somewhere. */
    future->outcome = future->details = dgc_nil();
    return status;
}

dgc_status await_ref(dgc_future *future, dgc_ref **ref)
{
    dgc_value result = dgc_nil();
    dgc_status status = await_value(future, &result);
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
    dgc_status status = api_enter();
    if (status != DGC_OK)
        return status;
    return api_leave(await(future, deadline_after(timeout_ms), result));
}

dgc_status dgc_cancel(dgc_future *future)
{
    if (!future)
        return fail(DGC_ERR_INVALID, "the future is NULL");
    dgc_status status = api_enter();
    if (status != DGC_OK)
        return status;
    cancel(future);
    return api_leave(DGC_OK);
}

static void tell_done(struct task *task)
{
    task->on_done(task->belongings->context, task->belongings->future);
}

dgc_status dgc_on_done(dgc_future *future, dgc_done_callback callback, void *context)
{
    if (!future || !callback)
        return fail(DGC_ERR_INVALID, "the future or the callback is NULL");
    dgc_status status = api_enter();
    if (status != DGC_OK)
        return status;
    struct task *task = NULL;
    status = future_check(future);
    if (status == DGC_OK)
        status = task_create(context, future, &task);
    if (status == DGC_OK) {
        task->run = tell_done;
        task->on_done = callback;
        future_add_follower(task);
    }
    return api_leave(status);
}
