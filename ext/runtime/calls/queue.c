/* Admits calls to the queues, and decides when each may start. */
#include "runtime/calls/queue.h"

#include "runtime/calls/deferral.h"
#include "runtime/calls/turn.h"

static struct link callers = EMPTY_LIST(callers); /* the peers that have calls queued */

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

/* The call that came next after this one, or the list itself. Only a pipelined call that has been
 * parked does not go last, and the search for its place starts from the nearer end. */
static struct link *successor_of(struct link *calls, const struct inbound *call)
{
    const struct inbound *first = list_first(calls), *last = (struct inbound *)calls->previous;
    if (!first || last->arrival < call->arrival)
        return calls;
    struct link *link = calls->next;
    if (first->arrival < call->arrival &&
        last->arrival - call->arrival < call->arrival - first->arrival)
        for (link = calls->previous; ((struct inbound *)link->previous)->arrival > call->arrival;)
            link = link->previous;
    while (((struct inbound *)link)->arrival < call->arrival)
        link = link->next;
    return link;
}

/* A full queue refuses calls. Leaving them in the channel would hold up the replies and collector
 * messages behind them. */
void queue_receive_call(struct peer *peer, struct inbound *call)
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
        list_append(successor_of(&peer->calls, call), &call->link);
        peer->call_bytes += call->size;
        peer->deepest_call = later(peer->deepest_call, call->number);
        node.work.calls++;
    }
}

void queue_remove(struct peer *peer, struct inbound *call)
{
    list_remove(&call->link);
    inbound_unpin(call);
    peer->call_bytes -= call->size;
    node.work.calls--;
    if (list_first(&peer->calls)) {
        list_append(&callers, &peer->link);
        return;
    }
    list_remove(&peer->link);
    peer->deepest_call = 0;
    peer_forget_if_unused(peer);
}

void queue_refuse(struct peer *peer, struct inbound *call, dgc_status status, const char *text)
{
    queue_remove(peer, call);
    refuse(call, status, text);
}

/* Requests are numbered in order, so the search starts from the nearer end of the queue. */
struct inbound *queue_find(const struct peer *peer, uint64_t request)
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

void queue_cancel(struct peer *peer, uint64_t request)
{
    struct inbound *call = queue_find(peer, request);
    struct deferral *deferral = table_get(&peer->deferrals, request);
    struct activation *handler = activation_of(peer->id, request);
    if (call) {
        queue_remove(peer, call);
        inbound_drop(call);
    } else if (deferral) {
        deferral_abandon(deferral, DGC_ERR_CANCELLED);
    } else if (handler) {
        handler->is_cancelled = true; /* it may yet defer */
    }
}

static enum turn turn_in_chain(const struct serving *thread, const void *queued)
{
    const struct inbound *call = queued;
    if (call->arrival < serving_admits_since(thread))
        return TURN_TOO_OLD;
    const bool is_admitted =
        call->lineage.size > 0 &&
        serving_admits(thread, &(struct ancestry){call->number, call->lineage});
    return is_admitted ? TURN_NOW : TURN_LATER;
}

static struct inbound *oldest_admitted(const struct serving *thread, const struct link *calls)
{
    return serving_admits(thread, NULL) ? list_first(calls)
                                        : first_in_turn(calls, thread, turn_in_chain);
}

struct inbound *queue_next_from(const struct serving *thread, const struct peer *peer)
{
    if (!list_first(&peer->calls) || node.state != NODE_RUNNING || peer->congested)
        return NULL;
    struct inbound *call = oldest_admitted(thread, &peer->calls);
    if (!call || (call->starter && call->starter != thread) || !inbound_is_listed(call))
        return NULL;
    bool is_held_back = thread->innermost && serving_held_back_until(thread) != NO_DEADLINE &&
                        peer->deepest_call <= thread->innermost->ancestry.chain_depth;
    return is_held_back ? NULL : call;
}

struct inbound *queue_next(const struct serving *thread)
{
    struct inbound *call = NULL;
    for (const struct peer *peer = list_first(&callers); peer && !call;
         peer = list_next(&callers, &peer->link))
        call = queue_next_from(thread, peer);
    return call;
}
