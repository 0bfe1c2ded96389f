/* The public functions that concern the program's objects and their references. */
#include "heap/heap.h"
#include "runtime/api/entry.h"
#include "runtime/node/background.h"
#include "runtime/serving/handler.h"
#include "runtime/serving/wait.h"
#include "runtime/values/ref.h"

dgc_status dgc_export(void *object, dgc_handler handler, dgc_ref **ref)
{
    if (ref)
        *ref = NULL;
    if (!object || !ref)
        return fail(DGC_ERR_INVALID, "dgc_export was given NULL");
    dgc_status status = api_enter();
    return status == DGC_OK ? api_leave(ref_export(object, handler, NULL, ref)) : status;
}

dgc_status dgc_label(dgc_ref *ref, const char *label)
{
    if (!dgc_local(ref))
        return fail(DGC_ERR_INVALID, "only an object of this process can be labelled");
    if (label && !text_is_name(span_of(label), WIRE_MAX_NAME))
        return fail(DGC_ERR_INVALID, "a label must be UTF-8 of at most %d bytes", WIRE_MAX_NAME);
    dgc_status status = api_enter();
    return status == DGC_OK ? api_leave(ref_label(ref, label)) : status;
}

dgc_status dgc_ref_status(const dgc_ref *ref)
{
    if (!ref)
        return fail(DGC_ERR_INVALID, "the reference is NULL");
    dgc_status status = api_enter();
    return status == DGC_OK ? api_leave(ref_check(ref)) : status;
}

static bool is_idle(const void *object)
{
    return !handlers_use(object);
}

/* [unlocks] Only a thread outside all handlers waits, so no two threads wait for each other. */
static dgc_status await_idle(const void *object, int timeout_ms)
{
    dgc_status status = is_idle(object) ? DGC_OK : DGC_ERR_PENDING;
    if (status == DGC_ERR_PENDING && timeout_ms != 0 && !serving.latest)
        status = serve_until(is_idle, object, deadline_after(timeout_ms));
    if (status == DGC_ERR_PENDING)
        return fail(status,
                    "a handler is still running with the object, so it may not be freed yet");
    return status;
}

dgc_status dgc_unexport(const void *object, int timeout_ms)
{
    if (!object)
        return fail(DGC_ERR_INVALID, "dgc_unexport was given NULL");
    dgc_status status = api_enter();
    if (status != DGC_OK)
        return status;
    ref_revoke(object);
    status = await_idle(object, timeout_ms);
    if (status == DGC_OK)
        ref_revoke(object); /* a handler that was waited for may have returned it, as an export */
    return api_leave(status);
}

void dgc_regained(const void *object)
{
    if (!object || api_enter() != DGC_OK)
        return;
    collector_touch_all(node.collector);
    background_flush_soon();
    api_leave(DGC_OK);
}

dgc_status dgc_declare_kind(int kind, dgc_visitor visitor)
{
    dgc_status status = api_enter_any_state();
    if (status != DGC_OK)
        return status;
    lock_lend();
    bool exists = heap_declare_kind(kind == DGC_OTHER_KINDS ? HEAP_OTHER_KINDS : kind, visitor);
    lock_take_back();
    return api_leave(exists ? DGC_OK : fail(DGC_ERR_INVALID, "libgc has no kind %d", kind));
}
