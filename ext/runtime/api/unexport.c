/* Revoking an export, and waiting until no handler is left on the object. */
#include "runtime/serving/handler.h"
#include "runtime/serving/serve.h"
#include "runtime/values/ref.h"

static bool is_idle(const void *object)
{
    return !handlers_use(object);
}

/* [unlocks] Only a thread outside all handlers waits, so no two threads wait for each other. */
static dgc_status await_idle(const void *object, int timeout_ms)
{
    dgc_status status = is_idle(object) ? DGC_OK : DGC_ERR_PENDING;
    if (status == DGC_ERR_PENDING && timeout_ms != 0 && serving.nesting == 0)
        status = serve_until(is_idle, object, deadline_after(timeout_ms));
    if (status == DGC_ERR_PENDING)
        return fail(status, "a handler is still running on the object, so it may not be freed yet");
    return status;
}

dgc_status dgc_unexport(const void *object, int timeout_ms)
{
    if (!object)
        return fail(DGC_ERR_INVALID, "dgc_unexport was given NULL");
    dgc_status status = node_enter();
    if (status != DGC_OK)
        return status;
    ref_revoke(object);
    return node_leave(await_idle(object, timeout_ms));
}
