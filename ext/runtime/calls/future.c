/* Makes futures, and fills each in from its request. */
#include "runtime/calls/future.h"

#include "runtime/libgc/libgc.h"
#include "runtime/libgc/roots.h"
#include "runtime/node/sleeper.h"
#include "runtime/values/failure.h"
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
    fresh->made_at = node_moment();
    fresh->generation = generation;
    *future = fresh;
    return DGC_OK;
}

dgc_status future_check(const dgc_future *future)
{
    return future->done || future->generation == node.generation ? DGC_OK : node_gone();
}

struct request *future_unended(const dgc_future *future)
{
    bool is_pending = future->generation == node.generation && future->request;
    return is_pending ? requests_find(future->request->id) : NULL;
}

dgc_status future_outcome(const dgc_future *future, dgc_value *result)
{
    if (future->status != DGC_OK) {
        const char *text = dgc_as_string(future->outcome);
        error_note(future->status, "%s", text ? text : dgc_strerror(future->status));
        failure_attach(future->details);
    } else if (result) {
        value_store(result, future->outcome);
    }
    return future->status;
}

void future_add_follower(struct task *task)
{
    const dgc_future *future = task->belongings->future;
    if (future->done)
        task->follow(task);
    else
        list_append(&future->request->followers, &task->link);
}

struct task *future_next_task(const dgc_future *future)
{
    const struct request *request = future->generation == node.generation ? future->request : NULL;
    while (request && request->promise)
        request = request->promise;
    const bool is_due = request && request->task && request->task->due_at != 0;
    return is_due ? tasks_first_like(request->task) : NULL;
}

/* [unlocks] With no reply, the future may already hold what a local handler answered. */
static void take_outcome(struct request *request)
{
    dgc_future *future = request->future;
    dgc_status status = request->status;
    dgc_value value = status == DGC_OK ? future->outcome : future->details, text = dgc_nil();
    if (request->reply) {
        dgc_status unpacked = inbound_unpack(request->reply, &value, NULL);
        status = unpacked == DGC_OK ? status : unpacked;
        value = unpacked == DGC_OK ? value : dgc_nil();
    }
    if (status != DGC_OK && status == request->status) {
        node_unlock();
        text = dgc_string(request->reply ? request->reply->text : request->text);
        node_lock();
    }
    if (future->done)
        return;
    value_store(&future->outcome, status == DGC_OK ? value : text);
    value_store(&future->details, status == DGC_OK ? dgc_nil() : value);
    future->status = status;
    future->done = true;
    future->request = NULL;
    if (future->generation != node.generation)
        return;
    if (request->promise) /* which may never be done, and the task keeps the arguments */
        list_append(&request->followers, &request->task->link);
    for (struct task *task; (task = list_pop(&request->followers));)
        task->follow(task);
}

/* Not inlined, so that the result is not left in the frame of the serving loop. */
__attribute__((noinline)) void future_complete(struct request *request)
{
    dgc_future *future = request->future;
    request->completer = &serving;
    take_outcome(request);
    future->target = NULL;
    roots_release(&future->link);
    request_free(request);
    sleepers_wake_for(future);
}

void future_complete_if_begun(const dgc_future *future)
{
    if (future->generation == node.generation && future->request->completer == &serving)
        take_outcome(future->request);
}
