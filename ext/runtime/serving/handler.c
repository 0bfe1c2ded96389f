/* Takes a call from its queue, through its handler, to its reply. */
#include "runtime/serving/handler.h"

#include "runtime/collection/pressure.h"
#include "runtime/node/background.h"
#include "runtime/node/sleeper.h"
#include "runtime/peers/outbound.h"
#include "runtime/serving/drive.h"
#include "runtime/serving/work.h"
#include "runtime/values/ref.h"
#include "runtime/values/value.h"

_Thread_local struct serving serving;

static uint32_t answering;       /* the sum of serving.answering over all threads */
static VEC(const void *) in_use; /* the object of each handler that is running */

bool handlers_elsewhere(void)
{
    return answering > serving.answering;
}

bool handlers_use(const void *object)
{
    uint32_t count = 0;
    VEC_EACH (used, &in_use)
        count += *used == object;
    return count > (serving.object == object ? 1 : 0);
}

void handlers_stop(void)
{
    vec_free(&in_use);
    answering = 0;
}

/* The handler's own failures must not pass for failures of this call, such as a dead target. */
static dgc_status blame_handler(dgc_status status, const char *method)
{
    if (status == DGC_ERR_NO_METHOD && error_text_for(status) == dgc_strerror(status))
        return fail(status, "the object has no method \"%s\"", method);
    dgc_status seen = status == DGC_ERR_NO_METHOD ? status : DGC_ERR_HANDLER;
    return fail(seen, "%s", error_text_for(status));
}

/* Searches from the end, since the handler that began last mostly ends first. */
static void end_use(const void *object)
{
    uint32_t last = in_use.count - 1;
    while (in_use.at[last] != object)
        last--;
    vec_swap_remove(&in_use, last);
    sleepers_wake_for(object);
}

dgc_status handler_run(const struct call *call, node_id caller, uint64_t chain_depth,
                       dgc_value *result)
{
    const dgc_ref *target = call->target;
    void *const object = target->object; /* dgc_unexport may clear it while the handler runs */
    const uint32_t generation = node.generation;
    *result = dgc_nil();
    if (!object)
        return ref_check(target);
    if (serving.nesting >= node.settings.max_call_depth)
        return fail(DGC_ERR_LIMIT, "calls are nested deeper than max_call_depth");
    if (!vec_push(&in_use, object))
        return fail_plainly(DGC_ERR_NO_MEMORY);

    const dgc_handler handler = ref_handler(target);
    const struct serving outer = serving;
    serving.nesting++;
    serving.object = object;
    serving.caller = caller;
    serving.chain_depth = chain_depth;
    if (serving.nesting > SHALLOW_NESTING)
        serving.began = net_now();
    work_announce();
    node_unlock();

    error_forget();
    dgc_status status = DGC_ERR_NO_METHOD;
    if (handler)
        status = handler(object, call->method, call->args, call->count, result);
    if (status == DGC_OK)
        status = value_check(*result);
    if (status != DGC_OK) {
        status = blame_handler(status, call->method);
        *result = dgc_nil();
    }

    node_lock();
    if (node.generation == generation)
        end_use(object);
    serving = outer;
    if (serving.nesting > SHALLOW_NESTING)
        serving.began = net_now();
    return status;
}

/* Takes the call. */
static void reply(struct inbound *call, dgc_status status, dgc_value result)
{
    struct peer *peer = peer_awaiting(call);
    if (peer && status == DGC_OK) {
        pressure_check();
        status = send_result(peer->id, call->request, result);
    }
    if (status == DGC_OK)
        inbound_drop(call);
    else
        peer_refuse(call, status, error_text_for(status));
    if (peer)
        peer->congested = !peer_has_room(peer->id);
    node.references_moved = true;

    /* The replies to a pipeline leave together, unless the next handler takes its time. */
    if (queue_next_peer(&serving))
        background_flush_soon();
    else
        drive_flush();
}

/* [unlocks] */
static dgc_status run_for_peer(const struct inbound *record, dgc_ref *target, dgc_value args,
                               dgc_value *result)
{
    const struct call call = {target, record->text, value_items(args), dgc_length(args)};
    const uint32_t generation = node.generation;
    node.counters.calls_served++;
    answering++;
    serving.answering++;
    dgc_status status = handler_run(&call, record->from, record->number, result);
    serving.answering--;
    answering -= node.generation == generation;
    if (call.count > 0)
        explicit_bzero(value_items(args), call.count * sizeof args);
    return status;
}

/* The call stays at the head of its queue while it is unpacked, so that no later one overtakes it.
 * If a finalizer serves in the middle of that, it unpacks and runs this same call instead.
 *
 * Not inlined, so that no reference is left in the frame of the serving loop. */
__attribute__((noinline)) void handlers_start(struct peer *peer)
{
    struct inbound *call = list_first(&peer->calls);
    const uint32_t generation = node.generation;
    dgc_ref *target = NULL;
    dgc_value args = dgc_nil(), result = dgc_nil();
    peer->starter = &serving;
    dgc_status status = inbound_unpack(call, &args, &target);
    if (node.generation != generation || status == DGC_ERR_CANCELLED)
        return;
    queue_remove(peer, call);

    if (status == DGC_OK)
        status = run_for_peer(call, target, args, &result);
    if (node.generation == generation)
        reply(call, status, result);
    else
        inbound_drop(call);
}

dgc_peer dgc_caller(void)
{
    return serving.caller;
}
