/* Parks pipelined calls, and remembers results for as long as a call on one may be on its way. */
#include "runtime/calls/promise.h"

#include "collector/inspect.h"
#include "runtime/calls/queue.h"
#include "runtime/calls/request.h"
#include "runtime/peers/outbound.h"
#include "runtime/values/ref.h"

enum {
    RESULTS_PER_SYNC = 256
};

/* ---- Parking ---- */

/* Takes the call. The entry has gone only if the peer is faulty, and the call is then refused. */
static void aim(struct peer *peer, struct inbound *call, uint32_t slot)
{
    const struct item entry = {ITEM_ENTRY, slot};
    if (collector_view(node.collector, entry, &(struct item_view){0})) {
        collector_pin(node.collector, entry);
        call->items[0] = entry;
    }
    queue_receive_call(peer, call);
}

/* The calls on one promise form a ring with no head, in the order in which they came. */
static bool park(struct promises *promises, struct inbound *call)
{
    struct inbound *first = table_get(&promises->rings, call->promise);
    if (!table_put(&promises->parked, call->request, call))
        return false;
    if (!first && !table_put(&promises->rings, call->promise, call)) {
        table_remove(&promises->parked, call->request);
        return false;
    }
    if (first)
        list_append(&first->link, &call->link);
    else
        list_init(&call->link);
    promises->parked_bytes += call->size;
    return true;
}

static void unpark(struct promises *promises, struct inbound *call)
{
    struct inbound *next = list_first(&call->link);
    if (!next)
        table_remove(&promises->rings, call->promise);
    else if (table_get(&promises->rings, call->promise) == call)
        table_put(&promises->rings, call->promise, next);
    list_remove(&call->link);
    table_remove(&promises->parked, call->request);
    table_trim(&promises->parked);
    table_trim(&promises->rings);
    promises->parked_bytes -= call->size;
}

void promise_receive_call(struct peer *peer, struct inbound *call)
{
    struct promises *promises = &peer->promises;
    uint32_t slot = map_get(&promises->results, call->promise);
    if (slot == MAP_ABSENT)
        slot = map_get(&promises->older_results, call->promise);
    if (call->item_count == 0 || call->items[0].kind != ITEM_BROKEN ||
        table_get(&promises->parked, call->request))
        peer_refuse(call, DGC_ERR_PROTOCOL, "the pipelined call has a target, or a used number");
    else if (slot != MAP_ABSENT)
        aim(peer, call, slot);
    else if (promises->parked_bytes >= (size_t)node.settings.max_queued_bytes)
        peer_refuse(call, DGC_ERR_BUSY, "the peer already has max_queued_bytes of calls waiting");
    else if (!park(promises, call))
        peer_refuse(call, DGC_ERR_NO_MEMORY, "the peer has no memory for the call");
}

static bool drop_if_parked(struct promises *promises, struct inbound *call)
{
    if (!call)
        return false;
    unpark(promises, call);
    inbound_drop(call);
    return true;
}

void promise_cancel(struct peer *peer, uint64_t request)
{
    struct promises *promises = &peer->promises;
    drop_if_parked(promises, table_get(&promises->parked, request));
    while (drop_if_parked(promises, table_get(&promises->rings, request)))
        continue;
}

/* ---- Results ---- */

/* A peer that has answered a sync has seen the results before it, and so names them no more. */
static void forget_older_results(struct peer *peer)
{
    struct promises *promises = &peer->promises;
    struct request *sync = requests_find(promises->sync) ? NULL : request_create(NULL, NO_DEADLINE);
    if (!sync)
        return;
    if (request_send(sync, peer->id, (struct record){.type = RECORD_SYNC}) != DGC_OK) {
        request_discard(sync);
        return;
    }
    promises->sync = sync->id;
    map_free(&promises->older_results);
    promises->older_results = promises->results;
    promises->results = (struct map){0};
}

static void resolve(struct peer *peer, uint64_t request, uint32_t slot)
{
    struct promises *promises = &peer->promises;
    map_put(&promises->results, request, slot);
    for (struct inbound *call; (call = table_get(&promises->rings, request));) {
        unpark(promises, call);
        aim(peer, call, slot);
    }
    if (promises->results.count >= RESULTS_PER_SYNC)
        forget_older_results(peer);
}

dgc_status promise_send_result(struct peer *peer, uint64_t request, dgc_value result)
{
    dgc_ref *ref = promise_target_in(result);
    if (!ref || !ref->object || !peer_has_feature(peer, WIRE_FEATURE_PIPELINING))
        return send_result(peer->id, request, result);
    struct item entry;
    dgc_status status = map_reserve(&peer->promises.results, 1) ? ref_pin(ref, &entry)
                                                                : fail_plainly(DGC_ERR_NO_MEMORY);
    if (status != DGC_OK)
        return status;
    const struct record reply = {
        .type = RECORD_REPLY, .request = request, .value = WIRE_FIRST_REFERENCE};
    status = send_items(peer->id, reply, &entry, 1);
    if (status == DGC_OK)
        resolve(peer, request, entry.slot);
    collector_unpin(node.collector, entry);
    return status;
}
