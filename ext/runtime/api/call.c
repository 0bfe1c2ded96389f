/* Making calls. */
#include "runtime/calls/future.h"
#include "runtime/dispatch/dispatch.h"
#include "runtime/libgc/libgc.h"
#include "runtime/peers/outbound.h"
#include "runtime/serving/background.h"
#include "runtime/serving/handler.h"
#include "runtime/serving/serve.h"
#include "runtime/values/ref.h"
#include "runtime/values/value.h"

enum {
    MESSAGES_IN_PIPELINE = 2,
    LEAST_BATCH = 24,
};

struct call {
    dgc_ref *target;
    const char *method;
    const dgc_value *args;
    size_t count;
    uint64_t deadline;
};

static dgc_status check_and_enter(const struct call *call)
{
    if (!call->target || !call->method || (!call->args && call->count > 0))
        return fail(DGC_ERR_INVALID, "the target, method or arguments of a call are NULL");
    if (!text_is_name(span_of(call->method), WIRE_MAX_NAME))
        return fail(DGC_ERR_INVALID, "a method's name must be UTF-8 of at most %d bytes",
                    WIRE_MAX_NAME);
    if (call->count > UINT32_MAX)
        return fail(DGC_ERR_LIMIT, "a call has too many arguments");
    for (size_t i = 0; i < call->count; i++)
        if (dgc_type_of(call->args[i]) == DGC_INVALID)
            return value_check(call->args[i]);
    return node_enter();
}

/* [unlocks] */
static dgc_status call_here(const struct call *call, dgc_value *result)
{
    const struct invocation invocation = {.target = call->target,
                                          .method = call->method,
                                          .args = call->args,
                                          .count = call->count,
                                          .caller = node.self,
                                          .chain_depth = serving.chain_depth};
    return handler_run(&invocation, result);
}

static dgc_status send_request(const struct call *call, dgc_future *future, struct peer **peer)
{
    dgc_status status = ref_check(call->target);
    if (status == DGC_OK)
        status = error_from_net(peer_open(call->target->host, peer), NULL);
    if (status != DGC_OK)
        return status;
    if ((*peer)->pending >= node.settings.max_pending_calls)
        return fail(DGC_ERR_BUSY, "max_pending_calls calls to this peer are already pending");

    struct request *request = request_create(future, call->deadline);
    if (!request)
        return DGC_ERR_NO_MEMORY;
    const struct record record = {.type = RECORD_CALL,
                                  .request = request->id,
                                  .number = serving.chain_depth + 1,
                                  .text = span_of(call->method)};
    status = send_call((*peer)->id, record, call->target, call->args, call->count);
    if (status != DGC_OK) {
        request_discard(request);
        return status;
    }
    request_sent(request, *peer);
    if (future)
        GC_ptr_store_and_dirty(&future->target, call->target);
    node.counters.calls_sent++;
    return DGC_OK;
}

static bool can_send_to(const void *subject)
{
    const dgc_ref *target = subject;
    return ref_check(target) != DGC_OK || peer_has_room(target->host);
}

/* [unlocks] A full queue holds a synchronous caller back instead of failing its call. */
static dgc_status call_and_wait(const struct call *call, dgc_value *result)
{
    dgc_future *future = NULL;
    struct peer *peer;
    dgc_status status = future_create(&future);
    if (status == DGC_OK && !can_send_to(call->target))
        status = serve_until(can_send_to, call->target, call->deadline);
    if (status == DGC_ERR_PENDING)
        return fail(DGC_ERR_TIMEOUT, "timed out while the queue to the peer was full");
    if (status == DGC_OK)
        status = send_request(call, future, &peer);
    if (status != DGC_OK)
        return status;
    dispatch_flush();
    return future_finish(future, result);
}

/* `timeout_ms` is NULL for the default. */
static dgc_status call_synchronously(struct call *call, const int *timeout_ms, dgc_value *result)
{
    dgc_value outcome = dgc_nil(); /* `result` may be one of the arguments */
    dgc_status status = check_and_enter(call);
    if (status == DGC_OK) {
        call->deadline = deadline_after(timeout_ms ? *timeout_ms : node.settings.call_timeout_ms);
        status = node_leave(call->target->object ? call_here(call, &outcome)
                                                 : call_and_wait(call, &outcome));
    }
    if (result)
        value_store(result, outcome);
    explicit_bzero(&outcome, sizeof outcome);
    explicit_bzero(call, sizeof *call);
    return status;
}

dgc_status dgc_call(dgc_ref *target, const char *method, const dgc_value *args, size_t count,
                    dgc_value *result)
{
    return call_synchronously(&(struct call){target, method, args, count, 0}, NULL, result);
}

dgc_status dgc_call_within(dgc_ref *target, const char *method, const dgc_value *args, size_t count,
                           int timeout_ms, dgc_value *result)
{
    return call_synchronously(&(struct call){target, method, args, count, 0}, &timeout_ms, result);
}

/* [unlocks] */
static void call_here_into(const struct call *call, dgc_future *future)
{
    dgc_value outcome;
    dgc_status status = call_here(call, &outcome);
    if (!future)
        return;
    if (status != DGC_OK) {
        char text[WIRE_MAX_TEXT + 1]; /* allocating may run a finalizer that fails in its turn */
        stpcpy(text, dgc_last_error());
        node_unlock();
        outcome = dgc_string(text);
        node_lock();
    }
    value_store(&future->outcome, outcome);
    future->status = status;
    future->done = true;
}

/* A call leaves at once if it is alone, and no ended one waits. Others leave together: when this
 * thread next waits, when the background thread next looks, or when they make up enough of the
 * calls under way. That last keeps several messages in a pipeline, so that both ends work at the
 * same time. */
static dgc_status send_pipelined(const struct call *call, dgc_future *future)
{
    struct peer *peer;
    dgc_status status = send_request(call, future, &peer);
    if (status != DGC_OK)
        return status;
    uint64_t under_way = (uint64_t)peer->pending + requests_ended_count();
    uint64_t unsent = node.counters.calls_sent - node.calls_flushed;
    if (under_way == 1 || unsent >= later(under_way / MESSAGES_IN_PIPELINE, LEAST_BATCH))
        dispatch_flush();
    else
        background_flush_soon();
    return DGC_OK;
}

dgc_status dgc_call_async(dgc_ref *target, const char *method, const dgc_value *args, size_t count,
                          int timeout_ms, dgc_future **future)
{
    struct call call = {target, method, args, count, deadline_after(timeout_ms)};
    dgc_future *made = NULL;
    if (future)
        *future = NULL;
    dgc_status status = check_and_enter(&call);
    if (status != DGC_OK)
        return status;
    if (future)
        status = future_create(&made);
    if (status == DGC_OK && target->object)
        call_here_into(&call, made);
    else if (status == DGC_OK)
        status = send_pipelined(&call, made);
    if (status == DGC_OK && future)
        GC_ptr_store_and_dirty(future, made);
    explicit_bzero(&call, sizeof call);
    return node_leave(status);
}
