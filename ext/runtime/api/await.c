/* Awaiting and cancelling futures. */
#include "runtime/api/await.h"

#include "runtime/serving/wait.h"
#include "runtime/values/value.h"

static bool is_done(const void *future)
{
    return ((const dgc_future *)future)->done;
}

/* [unlocks] */
static dgc_status await(dgc_future *future, uint64_t deadline, dgc_value *result)
{
    if (!future->done)
        future_complete_if_begun(future);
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

dgc_status await_value(dgc_future *future, dgc_value *result)
{
    dgc_status status = await(future, NO_DEADLINE, result);
    if (!future->done)
        cancel(future);
    future->outcome = dgc_nil(); /* in case a stale pointer to the future is left somewhere */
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
