/* The public functions that defer a call and answer it later. */
#include "runtime/api/entry.h"
#include "runtime/calls/future.h"
#include "runtime/serving/drive.h"
#include "runtime/serving/handler.h"
#include "runtime/serving/reply.h"
#include "runtime/values/failure.h"
#include "runtime/values/value.h"

/* ---- Answering ---- */

/* On success the reply has its deferral, and the lock is held. */
static dgc_status enter_with_reply(const dgc_reply *reply)
{
    if (!reply)
        return fail(DGC_ERR_INVALID, "the reply is NULL");
    dgc_status status = api_enter();
    if (status != DGC_OK)
        return status;
    if (reply->is_spent)
        return api_leave(fail(DGC_ERR_INVALID, "the call has already been answered"));
    return reply->generation == node.generation ? DGC_OK : api_leave(node_gone());
}

static dgc_status blame_caller(dgc_status cause)
{
    if (cause == DGC_ERR_CANCELLED)
        return fail(cause, "the caller has cancelled the call, or has timed out");
    return cause == DGC_ERR_PEER_FAILED ? fail(cause, "the caller is gone") : cause;
}

/* Inside a handler or a task, the flush that follows it takes all its answers along. */
static dgc_status leave_after_answer(dgc_status status)
{
    if (!serving.latest)
        drive_flush();
    return api_leave(blame_caller(status));
}

dgc_status dgc_answer(dgc_reply *reply, dgc_value result)
{
    dgc_status status = enter_with_reply(reply);
    if (status != DGC_OK)
        return status;
    dgc_status flaw = value_check(result);
    status = reply_send(reply, flaw, result);
    if (status == DGC_OK && flaw != DGC_OK)
        status = value_check(result);
    return leave_after_answer(status);
}

dgc_status dgc_answer_error(dgc_reply *reply, dgc_status status)
{
    if (status == DGC_OK)
        return fail(DGC_ERR_INVALID, "DGC_OK is no error: use dgc_answer");
    dgc_status entered = enter_with_reply(reply);
    return entered == DGC_OK ? leave_after_answer(reply_send(reply, status, dgc_nil())) : entered;
}

static dgc_status pass_outcome_on(dgc_reply *reply, const dgc_future *future)
{
    dgc_value result = dgc_nil();
    dgc_status status = future_outcome(future, &result);
    return reply_send(reply, status, result);
}

static void follow_source(struct task *task)
{
    pass_outcome_on(task->belongings->context, task->belongings->future);
    task_free(task);
    if (!requests_first_ended())
        drive_flush();
}

dgc_status dgc_answer_future(dgc_reply *reply, dgc_future *future)
{
    if (!future)
        return fail(DGC_ERR_INVALID, "the future is NULL");
    dgc_status status = enter_with_reply(reply);
    if (status != DGC_OK)
        return status;
    if (reply->deferral->cause != DGC_OK)
        return api_leave(blame_caller(reply_send(reply, DGC_OK, dgc_nil())));
    if (future->done)
        return leave_after_answer(pass_outcome_on(reply, future));

    struct task *task = NULL;
    reply->is_spent = true; /* from here on, since making the task lets go of the lock */
    status = future_check(future);
    if (status == DGC_OK)
        status = task_create(reply, future, &task);
    if (status == DGC_OK) {
        reply->deferral->source = future->request ? future->request->id : 0;
        task->follow = follow_source;
        future_add_follower(task);
    } else if (reply->generation == node.generation) {
        reply_send(reply, status, dgc_nil());
    }
    return api_leave(status);
}

/* ---- News of the caller ---- */

dgc_status dgc_reply_status(const dgc_reply *reply)
{
    dgc_status status = enter_with_reply(reply);
    return status == DGC_OK ? api_leave(blame_caller(reply->deferral->cause)) : status;
}

static void tell_cancelled(struct task *task)
{
    task->on_cancel(task->belongings->context, task->cause);
}

dgc_status dgc_on_cancel(dgc_reply *reply, dgc_cancel_callback callback, void *context)
{
    struct task *task = NULL;
    dgc_status status = enter_with_reply(reply);
    if (status != DGC_OK)
        return status;
    if (callback && (status = task_create(context, NULL, &task)) != DGC_OK)
        return api_leave(status);
    struct deferral *deferral = reply->deferral;
    if (!deferral) { /* another thread has answered meanwhile */
        task_free(task);
        return api_leave(DGC_OK);
    }
    if (task) {
        task->run = tell_cancelled;
        task->on_cancel = callback;
    }
    task_free(deferral->on_cancel);
    deferral->on_cancel = task;
    if (deferral->cause != DGC_OK)
        deferral_abandon(deferral, deferral->cause);
    return api_leave(DGC_OK);
}

/* ---- Deferring ---- */

/* A finalizer may run inside any allocation, so it leaves the thread's last failure as it was. */
static void finalize(void *object, void *unused)
{
    (void)unused;
    dgc_reply *reply = object;
    if (reply->is_spent)
        return;
    struct saved_failure saved;
    failure_save(&saved);
    dgc_answer_error(reply, dgc_fail_with("dgc.unanswered", dgc_nil(),
                                          "the call was deferred, and then dropped unanswered"));
    failure_restore(&saved);
}

/* Without the lock. Spent, so that its finalizer does nothing until it has a deferral. */
static dgc_reply *allocate_reply(void)
{
    dgc_reply *reply = allocate_inside_block(GC_malloc, sizeof *reply);
    GC_finalization_proc earlier_proc = finalize; /* left as it is if libgc has no memory */
    if (!reply)
        return NULL;
    reply->is_spent = true;
    GC_register_finalizer_no_order(reply, finalize, NULL, &earlier_proc, NULL);
    return earlier_proc ? NULL : reply;
}

/* [unlocks] */
static dgc_status defer_own_call(struct call *call, struct deferral **deferral)
{
    dgc_status status = call->future ? DGC_OK : future_create(&call->future);
    if (status != DGC_OK)
        return status;
    dgc_future *future = call->future;
    if (future->request || future->done) { /* a pipelined call */
        *deferral = deferral_for_self(future_unended(future), call->method);
        return *deferral ? DGC_OK : DGC_ERR_NO_MEMORY;
    }
    struct request *request = request_create(future, call->deadline);
    if (!request)
        return DGC_ERR_NO_MEMORY;
    *deferral = deferral_for_self(request, call->method);
    if (!*deferral) {
        request_discard(request);
        return DGC_ERR_NO_MEMORY;
    }
    GC_ptr_store_and_dirty(&future->target, call->target);
    return DGC_OK;
}

/* [unlocks] */
static dgc_status defer(const struct activation *handler)
{
    struct call *call = handler->call;
    node_unlock();
    dgc_reply *reply = allocate_reply();
    node_lock();
    if (handler->generation != node.generation)
        return node_gone();
    if (!reply)
        return fail_plainly(DGC_ERR_NO_MEMORY);
    struct deferral *deferral = NULL;
    dgc_status status = DGC_OK;
    if (!call->record)
        status = defer_own_call(call, &deferral);
    else if (!(deferral = deferral_for_peer(call->record, handler->is_cancelled)))
        status = DGC_ERR_NO_MEMORY;
    if (status != DGC_OK)
        return status;
    *reply = (dgc_reply){.generation = node.generation, .deferral = deferral};
    call->reply = reply;
    node.references_moved = true; /* only a collection finds out that it has been dropped */
    return DGC_OK;
}

dgc_status dgc_defer(dgc_reply **reply)
{
    if (!reply)
        return fail(DGC_ERR_INVALID, "there is nowhere to put the reply");
    *reply = NULL;
    dgc_status status = api_enter();
    if (status != DGC_OK)
        return status;
    const struct activation *handler = serving.innermost;
    if (!handler || !handler->call)
        return api_leave(fail(DGC_ERR_INVALID, "only a handler can defer its call"));
    if (!handler->call->reply)
        status = defer(handler);
    GC_ptr_store_and_dirty(reply, handler->call->reply);
    return api_leave(status);
}
