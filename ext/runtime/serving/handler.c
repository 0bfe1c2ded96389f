/* Takes a call from its queue, through its handler, to its reply. */
#include "runtime/serving/handler.h"

#include "runtime/libgc/libgc.h"
#include "runtime/methods/dispatch.h"
#include "runtime/node/background.h"
#include "runtime/node/sleeper.h"
#include "runtime/serving/drive.h"
#include "runtime/serving/reply.h"
#include "runtime/serving/work.h"
#include "runtime/values/failure.h"
#include "runtime/values/ref.h"
#include "runtime/values/value.h"

static struct activation *spare; /* so that a call mostly allocates none */

bool handlers_elsewhere(void)
{
    for (const struct activation *each = list_first(&activations.all); each;
         each = list_next(&activations.all, &each->link))
        if (each->request != 0 && each->thread != &serving && each->generation == node.generation)
            return true;
    return false;
}

static bool uses(const struct activation *activation, const void *object)
{
    VEC_EACH (argument, &activation->arguments)
        if (*argument == object)
            return true;
    return activation->object == object;
}

bool handlers_use(const void *object)
{
    const struct activation *own = serving_surely_inside();
    for (const struct activation *each = list_first(&activations.all); each;
         each = list_next(&activations.all, &each->link))
        if (each != own && each->generation == node.generation && uses(each, object))
            return true;
    return false;
}

/* Their references may be revoked while the handler runs, and then no longer tell. */
static bool note_arguments(struct activation *activation, const struct call *call)
{
    for (size_t i = 0; i < call->count; i++) {
        const void *object = dgc_local(dgc_as_ref(call->args[i]));
        if (object && !vec_push(&activation->arguments, object))
            return false;
    }
    return true;
}

/* Wakes those that wait to free its objects. */
static void retire(struct activation *activation)
{
    sleepers_wake_for(activation->object);
    VEC_EACH (argument, &activation->arguments)
        sleepers_wake_for(*argument);
    if (activation->arguments.at)
        vec_free(&activation->arguments);
    if (spare)
        mem_free(spare);
    spare = activation;
}

/* Lets go of the lock, for the program's code to run. Gives what come_back needs. */
static bool go_out(struct activation *activation, const void *frame)
{
    const bool was_idle = serving.is_idle;
    activation_begin(activation, frame);
    serving_set_idle(false);
    work_announce();
    node_unlock();
    error_forget();
    return was_idle;
}

static void come_back(struct activation *activation, bool was_idle)
{
    node_lock();
    activation_end(activation);
    serving_set_idle(was_idle);
}

static dgc_status conclude(const struct call *call, dgc_status status, dgc_value *result)
{
    dgc_reply *reply = call->reply;
    if (!reply && status == DGC_OK)
        status = value_check(*result);
    if (reply || status != DGC_OK)
        *result = dgc_nil();
    if (!reply)
        return status == DGC_OK ? DGC_OK : failure_of_handler(status, call->method);
    if (status != DGC_OK && !reply->is_spent && reply->generation == node.generation)
        reply_send(reply, status, dgc_nil());
    return DGC_OK;
}

static dgc_status run(struct call *call, struct ancestry ancestry, dgc_value *result)
{
    const dgc_ref *target = call->target;
    void *const object = target->object; /* dgc_unexport may clear it while the handler runs */
    *result = dgc_nil();
    dgc_status status = object ? serving_check_depth() : ref_check(target);
    if (status != DGC_OK)
        return status;
    struct activation *activation = spare ? spare : mem_resize(NULL, 1, sizeof *activation);
    if (!activation)
        return fail_plainly(DGC_ERR_NO_MEMORY);
    spare = NULL;
    *activation = (struct activation){.ancestry = ancestry,
                                      .call = call,
                                      .object = object,
                                      .caller = call->record ? call->record->from : node.self,
                                      .request = call->record ? call->record->request : 0};
    if (!note_arguments(activation, call)) {
        retire(activation);
        return fail_plainly(DGC_ERR_NO_MEMORY);
    }

    const dgc_handler handler = ref_handler(target);
    const struct class_table *table = ref_class(target);
    bool was_idle = go_out(activation, __builtin_frame_address(0));
    if (handler)
        status = handler(object, call->method, call->args, call->count, result);
    else if (table)
        status = dispatch_method(table, object, call->method, call->args, call->count, &call->reply,
                                 result);
    else
        status = DGC_ERR_NO_METHOD;
    come_back(activation, was_idle);
    retire(activation);
    return conclude(call, status, result);
}

dgc_status handler_run(struct call *call, dgc_value *result)
{
    char room[WIRE_MAX_LINEAGE];
    return run(call, serving_ancestry(room), result);
}

/* The replies to a pipeline leave together, unless the next handler takes its time. */
static void flush_unless_busy(void)
{
    if (queue_next(&serving) || tasks_next(&serving))
        background_flush_soon();
    else
        drive_flush();
}

/* The call stays in its queue while it is unpacked, so that no later one overtakes it. If a
 * finalizer serves in the middle of that, it unpacks and runs this same call instead.
 *
 * Not inlined, so that no reference is left in the frame of the serving loop. */
__attribute__((noinline)) void handlers_start(struct inbound *record)
{
    struct peer *peer = peer_by_id(record->from);
    const uint32_t generation = node.generation;
    struct call call = {.method = record->text, .record = record};
    dgc_value args = dgc_nil(), result = dgc_nil();
    record->starter = &serving;
    dgc_status status = inbound_unpack(record, &args, &call.target);
    if (node.generation != generation || status == DGC_ERR_CANCELLED)
        return;
    queue_remove(peer, record);

    if (status == DGC_OK) {
        call.args = value_items(args);
        call.count = dgc_length(args);
        node.counters.calls_served++;
        status = run(&call, (struct ancestry){record->number, record->lineage}, &result);
        if (call.count > 0)
            explicit_bzero(value_items(args), call.count * sizeof args);
    }
    if (node.generation == generation && !call.reply)
        reply_to_peer(record, status, result);
    else
        inbound_drop(record);
    if (node.generation == generation)
        flush_unless_busy();
}

/* Not inlined, for the same reason. */
__attribute__((noinline)) void handlers_run_task(struct task *task)
{
    const uint32_t generation = node.generation;
    const struct belongings *belongings = task->belongings; /* no root, once the node stops */
    task_take(task);
    bool was_idle = go_out(&task->activation, __builtin_frame_address(0));
    task->run(task);
    come_back(&task->activation, was_idle);
    task_free(task);
    GC_reachable_here(belongings);
    if (node.generation == generation) {
        node.references_moved = true;
        flush_unless_busy();
    }
}
