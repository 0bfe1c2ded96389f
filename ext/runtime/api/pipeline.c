/* The caller's side of pipelining: calls on the result of another, their promise.
 *
 * Such a dependent call has its request from the start, and a task that follows the promise. If it
 * can, it is sent ahead to the promise's peer, where calls/promise.c takes it. When the promise is
 * done, either that peer hosts the result and has the call in hand, or the call is recalled and
 * made like any other. So waiting for the result is the general case, and sending ahead a short
 * cut. */
#include "runtime/api/call.h"
#include "runtime/api/entry.h"
#include "runtime/calls/future.h"
#include "runtime/calls/promise.h"
#include "runtime/libgc/thread.h"
#include "runtime/node/sleeper.h"
#include "runtime/serving/reply.h"
#include "runtime/values/ref.h"
#include "runtime/values/value.h"

/* The context of the task, in the collected heap. */
struct dependent_call {
    dgc_future *future;
    dgc_value method, args;
};

static struct call call_of(const struct dependent_call *dependent, dgc_ref *target)
{
    return (struct call){target, dgc_as_string(dependent->method), value_items(dependent->args),
                         dgc_length(dependent->args), .future = dependent->future};
}

/* As the task ends. A stale pointer to the copy of the arguments would keep their references. */
static void forget_call(const struct task *task)
{
    struct dependent_call *dependent = task->belongings->context;
    if (dependent->future->generation == node.generation && dependent->future->request)
        dependent->future->request->task = NULL;
    if (dgc_length(dependent->args) > 0)
        explicit_bzero(value_items(dependent->args),
                       dgc_length(dependent->args) * sizeof(dgc_value));
    dependent->args = dgc_nil();
}

/* ---- Once the promise is done ---- */

static void run_here(struct task *task)
{
    struct call call =
        call_of(task->belongings->context, dgc_as_ref(task->belongings->future->outcome));
    if (api_enter() != DGC_OK)
        return;
    if (future_unended(call.future)) {
        dgc_value result;
        dgc_status status = handler_run(&call, &result);
        struct request *request = call.reply ? NULL : future_unended(call.future);
        if (request)
            reply_to_self(request, status, result);
    }
    forget_call(task);
    api_leave(DGC_OK);
}

/* Its dependents so far will be recalled in their turn, and later ones must not pass them. */
static dgc_status send_again(const struct task *task, struct request *request, dgc_ref *target)
{
    const struct call call = call_of(task->belongings->context, target);
    struct peer *peer;
    dgc_status status = call_find_host(target, &peer);
    if (status == DGC_OK)
        status = call_send(&call, task->activation.ancestry, request, peer);
    if (status != DGC_OK)
        return status;
    request->takes_dependents = !list_first(&request->followers);
    sleepers_wake_for(call.future); /* they show the search for deadlocks its number */
    call_flush(peer);
    return DGC_OK;
}

/* Gives false if the task is still needed, to run the call here. */
static bool go_on(const struct task *task, struct request *request, bool was_answered_as_named)
{
    dgc_value result = dgc_nil();
    dgc_status status = future_outcome(task->belongings->future, &result);
    dgc_ref *target = dgc_as_ref(result);
    if (status == DGC_OK && !target)
        status = fail(DGC_ERR_MISMATCH, "the target of a pipelined call is no reference");
    GC_ptr_store_and_dirty(&request->future->target, target);
    if (target && !target->object && was_answered_as_named && target->host == request->peer->id &&
        promise_target_in(result))
        return true;

    /* The new number tells its own dependents that their peer will not be the one to answer it. */
    request_recall(request);
    if (target && !request_renumber(request))
        status = fail_plainly(DGC_ERR_NO_MEMORY);
    else if (target && target->object)
        return false;
    else if (target)
        status = send_again(task, request, target);
    if (status != DGC_OK)
        reply_to_self(request, status, dgc_nil());
    return true;
}

static void follow_promise(struct task *task)
{
    const dgc_future *future = ((struct dependent_call *)task->belongings->context)->future;
    struct request *request = future->request;
    bool was_answered_as_named =
        request && request->peer && request->promise->id == request->promise_id;
    if (request) {
        request->promise = NULL;
        request->promise_id = 0;
    }
    /* One that has its reply has run, and waits only for the listing of what that holds. */
    const bool is_still_to_run = request && future_unended(future) && !request->reply;
    if (is_still_to_run && !go_on(task, request, was_answered_as_named)) {
        task_make_due(task);
        if (activations.idle_threads == 0)
            sleepers_wake_all(); /* one that awaits it may be the only thread that can start it */
        return;
    }
    forget_call(task);
    task_free(task);
}

/* ---- Before that ---- */

/* DGC_OK also if the call has to wait here instead. */
static dgc_status send_ahead(const struct task *task, struct request *request)
{
    static dgc_ref no_target; /* goes as a broken reference, for the host to replace */
    struct request *promise = request->promise;
    struct peer *peer = promise->peer;
    if (!peer || !promise->takes_dependents || !peer_has_feature(peer, WIRE_FEATURE_PIPELINING)) {
        promise->takes_dependents = false;
        return DGC_OK;
    }
    dgc_status status = call_check_pending(peer);
    if (status != DGC_OK)
        return status;
    const struct call call = call_of(task->belongings->context, &no_target);
    request->promise_id = promise->id;
    status = call_send(&call, task->activation.ancestry, request, peer);
    if (status == DGC_OK) {
        request->takes_dependents = true;
        call_flush(peer);
    } else if (status == DGC_ERR_BUSY) {
        promise->takes_dependents = false;
        status = DGC_OK;
    }
    return status;
}

/* [unlocks] */
static dgc_status begin(struct dependent_call *dependent, dgc_future *target, uint64_t deadline)
{
    dgc_future *future = NULL;
    struct task *task = NULL;
    dgc_status status = future_check(target);
    if (status == DGC_OK)
        status = future_create(&future);
    if (status == DGC_OK)
        status = task_create(dependent, target, &task);
    if (status != DGC_OK)
        return status;
    GC_ptr_store_and_dirty(&dependent->future, future);
    task->follow = follow_promise;
    task->run = run_here;

    struct request *request = request_create(future, deadline);
    status = request ? DGC_OK : DGC_ERR_NO_MEMORY;
    if (request)
        request->task = task;
    if (request && !target->done) {
        request->promise = target->request;
        status = send_ahead(task, request);
    }
    if (status == DGC_OK) {
        future_add_follower(task);
        return DGC_OK;
    }
    if (request)
        request_discard(request);
    task_free(task);
    return status;
}

/* Without the lock. */
static dgc_status copy_call(const char *method, const dgc_value *args, size_t count,
                            struct dependent_call **copy)
{
    struct dependent_call *dependent = *copy = allocate_inside_block(GC_malloc, sizeof **copy);
    if (!dependent)
        return fail_plainly(DGC_ERR_NO_MEMORY);
    value_store(&dependent->method, dgc_string(method));
    value_store(&dependent->args, dgc_array(args, count));
    dgc_status status = value_check(dependent->method);
    return status == DGC_OK ? value_check(dependent->args) : status;
}

dgc_status dgc_call_pipelined(dgc_future *target, const char *method, const dgc_value *args,
                              size_t count, int timeout_ms, dgc_future **future)
{
    struct dependent_call *dependent = NULL;
    const uint64_t deadline = deadline_after(timeout_ms);
    if (future)
        *future = NULL;
    dgc_status status = call_check(target, method, args, count);
    if (status == DGC_OK)
        status = thread_check();
    if (status == DGC_OK)
        status = copy_call(method, args, count, &dependent);
    if (status == DGC_OK)
        status = api_enter();
    if (status != DGC_OK)
        return status;
    status = begin(dependent, target, deadline);
    if (status == DGC_OK && future)
        GC_ptr_store_and_dirty(future, dependent->future);
    return api_leave(status);
}
