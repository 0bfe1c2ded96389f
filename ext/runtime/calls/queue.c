/* Admits calls to the queues, and decides when each may start. */
#include "runtime/calls/queue.h"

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
        list_append(&peer->calls, &call->link);
        peer->call_bytes += call->size;
        peer->deepest_call = later(peer->deepest_call, call->number);
        node.work.calls++;
    }
}

void queue_remove(struct peer *peer, struct inbound *call)
{
    if (call == list_first(&peer->calls))
        peer->starter = NULL;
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

void queue_cancel(struct peer *peer, uint64_t request)
{
    struct inbound *call = find_queued(peer, request);
    if (call) {
        queue_remove(peer, call);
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

uint64_t queue_held_back_until(const struct serving *thread)
{
    if (thread->nesting <= SHALLOW_NESTING || patience_end(thread) <= net_now())
        return NO_DEADLINE;
    return patience_end(thread);
}

bool queue_can_start(const struct serving *thread, struct peer *peer)
{
    struct inbound *call = list_first(&peer->calls);
    if (!call || node.state != NODE_RUNNING || peer->congested)
        return false;
    if (peer->starter && peer->starter != thread)
        return false;
    return inbound_is_listed(call) && (peer->deepest_call > thread->chain_depth ||
                                       queue_held_back_until(thread) == NO_DEADLINE);
}

struct peer *queue_next_peer(const struct serving *thread)
{
    struct peer *peer = list_first(&callers);
    while (peer && !queue_can_start(thread, peer))
        peer = list_next(&callers, &peer->link);
    return peer;
}
