#include "runtime/serving/handler.h"

#include "runtime/collection/pacing.h"
#include "runtime/dispatch/dispatch.h"
#include "runtime/peers/outbound.h"
#include "runtime/serving/background.h"
#include "runtime/serving/serve.h"
#include "runtime/values/ref.h"
#include "runtime/values/value.h"

enum {
    SHALLOW_NESTING = 8
};

_Thread_local struct serving serving;

static struct link callers = EMPTY_LIST(callers); /* the peers that have calls queued */
static uint32_t queued, answering;
static VEC(const void *) in_use; /* the object of each handler that is running */

/* ---- The queues ---- */

static bool is_array(struct span value)
{
    struct token token;
    return token_read(&value, &token) && token.type == TOKEN_ARRAY;
}

static void refuse(struct inbound *call, dgc_status status, const char *text)
{
    node.counters.calls_refused++;
    peer_refuse(call, status, text);
}

/* A full queue refuses calls. Leaving them in the channel would hold up the replies and collector
 * messages behind them. */
void handlers_receive_call(struct peer *peer, struct inbound *call)
{
    if (call->item_count == 0 || call->items[0].kind == ITEM_EXIT ||
        call->items[0].kind == ITEM_PENDING || !is_array(call->value)) {
        refuse(call, DGC_ERR_PROTOCOL, "the call has no target here, or no arguments");
    } else if (call->items[0].kind == ITEM_BROKEN) {
        refuse(call, DGC_ERR_GONE, dgc_strerror(DGC_ERR_GONE));
    } else if (peer->call_bytes >= (size_t)node.settings.max_queued_bytes) {
        refuse(call, DGC_ERR_BUSY, "the peer already has max_queued_bytes of calls waiting");
    } else {
        if (!list_first(&peer->calls))
            list_append(&callers, &peer->link);
        list_append(&peer->calls, &call->link);
        peer->call_bytes += call->size;
        peer->deepest_call = later(peer->deepest_call, call->number);
        queued++;
    }
}

/* The queue's share in the call passes to the caller. May free the peer. */
static void dequeue(struct peer *peer, struct inbound *call)
{
    list_remove(&call->link);
    inbound_release(call);
    peer->call_bytes -= call->size;
    queued--;
    if (list_first(&peer->calls)) {
        list_append(&callers, &peer->link);
        return;
    }
    list_remove(&peer->link);
    peer->deepest_call = 0;
    peer_forget_if_unused(peer);
}

/* Requests are numbered in order, so the search starts from the nearer end of the queue. */
static struct inbound *find_queued(const struct peer *peer, uint64_t request)
{
    const struct link *calls = &peer->calls;
    const struct inbound *first = list_first(calls), *last = (struct inbound *)calls->previous;
    if (!first || request < first->request || request > last->request)
        return NULL;
    bool forwards = request - first->request <= last->request - request;
    for (const struct link *link = calls; (link = forwards ? link->next : link->previous) != calls;)
        if (((struct inbound *)link)->request == request)
            return (struct inbound *)link;
    return NULL;
}

void handlers_cancel(struct peer *peer, uint64_t request)
{
    struct inbound *call = find_queued(peer, request);
    if (call) {
        dequeue(peer, call);
        inbound_drop(call);
    }
}

/* A handler that waits for a reply serves other calls meanwhile, and so may they: a pipeline would
 * end up on the stack all at once. So the deeper the stack, the longer a thread leaves alone the
 * calls that its own cannot have caused. It cannot leave them for ever, since two threads may each
 * be waiting for the other to start one. */
static uint64_t patience_end(const struct serving *thread)
{
    uint64_t excess = thread->nesting - SHALLOW_NESTING;
    return thread->began + 1 + excess * excess / 16;
}

uint64_t handlers_held_back_until(const struct serving *thread)
{
    if (thread->nesting <= SHALLOW_NESTING || patience_end(thread) <= net_now())
        return NO_DEADLINE;
    return patience_end(thread);
}

bool handlers_can_start(const struct serving *thread, struct peer *peer)
{
    struct inbound *call = list_first(&peer->calls);
    if (!call || node.state != NODE_RUNNING || peer->congested)
        return false;
    if (call->starter && call->starter != thread)
        return false;
    return inbound_is_listed(call) && (peer->deepest_call > thread->chain_depth ||
                                       handlers_held_back_until(thread) == NO_DEADLINE);
}

struct peer *handlers_next_peer(const struct serving *thread)
{
    struct peer *peer = list_first(&callers);
    while (peer && !handlers_can_start(thread, peer))
        peer = list_next(&callers, &peer->link);
    return peer;
}

uint32_t handlers_queued(void)
{
    return queued;
}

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
    list_init(&callers);
    queued = answering = 0;
}

/* ---- Running ---- */

/* The handler's own failures must not pass for failures of this call, such as a dead target. */
static dgc_status blame_handler(dgc_status status, const char *method)
{
    if (status == DGC_ERR_NO_METHOD && error_text_for(status) == dgc_strerror(status))
        return fail(status, "the object has no method \"%s\"", method);
    dgc_status seen = status == DGC_ERR_NO_METHOD ? status : DGC_ERR_HANDLER;
    return fail(seen, "%s", error_text_for(status));
}

/* Handlers mostly end in the reverse of the order in which they began. */
static void end_use(const void *object)
{
    uint32_t last = in_use.count - 1;
    while (in_use.at[last] != object)
        last--;
    vec_swap_remove(&in_use, last);
    serve_wake_for(object);
}

dgc_status handler_run(const struct invocation *invocation, dgc_value *result)
{
    const dgc_ref *target = invocation->target;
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
    serving.caller = invocation->caller;
    serving.chain_depth = invocation->chain_depth;
    if (serving.nesting > SHALLOW_NESTING)
        serving.began = net_now();
    serve_announce();
    node_unlock();

    error_forget();
    dgc_status status = DGC_ERR_NO_METHOD;
    if (handler)
        status = handler(object, invocation->method, invocation->args, invocation->count, result);
    if (status == DGC_OK)
        status = value_check(*result);
    if (status != DGC_OK) {
        status = blame_handler(status, invocation->method);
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

/* Drops the call. */
static void reply(struct inbound *call, dgc_status status, dgc_value result)
{
    struct peer *peer = peer_awaiting(call);
    if (peer && status == DGC_OK)
        status = send_result(peer->id, call->request, result);
    if (status == DGC_OK)
        inbound_drop(call);
    else
        peer_refuse(call, status, error_text_for(status));
    if (peer)
        peer->congested = !peer_has_room(peer->id);

    /* The replies to a pipeline leave together, unless the next handler takes its time. */
    pacing_note_activity();
    if (handlers_next_peer(&serving))
        background_flush_soon();
    else
        dispatch_flush();
}

/* [unlocks] */
static dgc_status run_for_peer(struct inbound *call, dgc_ref *target, dgc_value args,
                               dgc_value *result)
{
    const struct invocation invocation = {.target = target,
                                          .method = call->text,
                                          .args = value_items(args),
                                          .count = dgc_length(args),
                                          .caller = call->from,
                                          .chain_depth = call->number};
    node.counters.calls_served++;
    answering++;
    serving.answering++;
    dgc_status status = handler_run(&invocation, result);
    serving.answering--;
    answering -= call->generation == node.generation;
    if (invocation.count > 0)
        explicit_bzero(value_items(args), invocation.count * sizeof args);
    return status;
}

/* The call stays at the head of its queue while it is unpacked, so that no later one overtakes it.
 * If a finalizer serves in the middle of that, it unpacks and runs this same call instead.
 *
 * Not inlined, so that no reference is left in the frame of the serving loop. */
__attribute__((noinline)) void handlers_start(struct peer *peer)
{
    struct inbound *call = list_first(&peer->calls);
    dgc_ref *target = NULL;
    dgc_value args = dgc_nil(), result = dgc_nil();
    call->starter = &serving;
    call->owners++;
    dgc_status status = inbound_unpack(call, &args, &target);
    if (call->generation != node.generation || call->released) {
        inbound_drop(call);
        return;
    }
    dequeue(peer, call);
    call->owners--;

    if (status == DGC_OK)
        status = run_for_peer(call, target, args, &result);
    if (call->generation == node.generation)
        reply(call, status, result);
    else
        inbound_drop(call);
}

dgc_peer dgc_caller(void)
{
    return serving.caller;
}
