#include "runtime/peers/peer.h"

#include <inttypes.h>

#include "runtime/calls/request.h"
#include "runtime/dispatch/dispatch.h"
#include "runtime/node/notice.h"
#include "runtime/peers/outbound.h"
#include "runtime/serving/background.h"
#include "runtime/serving/serve.h"
#include "runtime/support/table.h"

enum {
    REFUSAL_RETRY_MS = 10
};

static struct table peers;
static uint64_t sessions;
static bool refusals_owed;

struct peer *peer_by_id(node_id id)
{
    return table_get(&peers, id);
}

enum net_status peer_open(node_id id, struct peer **opened)
{
    struct peer *peer = *opened = peer_by_id(id);
    if (peer && peer->session != 0)
        return NET_OK;
    enum net_status status = net_watch(node.net, id);
    if (status != NET_OK)
        return status;
    if (!peer) {
        peer = mem_zeroed(1, sizeof *peer);
        if (!peer || !table_put(&peers, id, peer)) {
            mem_free(peer);
            return NET_NO_MEMORY;
        }
        peer->id = id;
        list_init(&peer->calls);
        list_init(&peer->refusals);
    }
    peer->session = ++sessions;
    *opened = peer;
    return NET_OK;
}

void peer_forget_if_unused(struct peer *peer)
{
    if (peer->session != 0 || list_first(&peer->calls))
        return;
    table_remove(&peers, peer->id);
    mem_free(peer);
}

bool peer_has_room(node_id id)
{
    uint8_t *room; /* the reservation lapses */
    return net_reserve(node.net, id, NET_CALL, 1, &room) != NET_FULL;
}

/* ---- Events ---- */

static void drop_all(struct link *records)
{
    for (struct inbound *inbound; (inbound = list_pop(records));)
        inbound_drop(inbound);
}

/* The calls that it had delivered still run: a client may well send one and then stop. */
static void peer_failed(node_id id, enum net_failure failure)
{
    node.counters.peers_failed += failure != NET_FAILED_GOODBYE;
    notice_log(failure == NET_FAILED_GOODBYE ? DGC_LOG_INFO : DGC_LOG_WARNING,
               "peer %016" PRIx64 " is gone: %s", id, net_failure_text(failure));
    notice_peer(DGC_PEER_FAILED, id);
    collector_peer_failed(node.collector, id);
    requests_note_listing();
    serve_wake_all();

    struct peer *peer = peer_by_id(id);
    if (!peer)
        return;
    peer->session = 0;
    peer->congested = false;
    drop_all(&peer->refusals);
    requests_fail_to(peer, net_failure_text(failure));
    peer_forget_if_unused(peer);
}

void peer_event(node_id id, enum net_event event, enum net_failure failure)
{
    struct peer *peer = peer_by_id(id);
    switch (event) {
    case NET_PEER_UP:
        notice_log(DGC_LOG_INFO, "peer %016" PRIx64 " has joined", id);
        notice_peer(DGC_PEER_JOINED, id);
        break;
    case NET_PEER_AWAY:
        notice_log(DGC_LOG_INFO, "peer %016" PRIx64 " is silent", id);
        notice_peer(DGC_PEER_AWAY, id);
        collector_peer_away(node.collector, id);
        break;
    case NET_PEER_BACK:
        notice_log(DGC_LOG_INFO, "peer %016" PRIx64 " is back", id);
        notice_peer(DGC_PEER_BACK, id);
        break;
    case NET_PEER_FAILED:
        peer_failed(id, failure);
        break;
    case NET_PEER_WRITABLE:
        if (peer)
            peer->congested = false;
        serve_wake_all();
        break;
    }
}

/* ---- Replies ---- */

struct peer *peer_awaiting(const struct inbound *request)
{
    struct peer *peer = request->request != 0 ? peer_by_id(request->from) : NULL;
    return peer && peer->session == request->session ? peer : NULL;
}

static bool send_refusal(const struct inbound *request, const char *text)
{
    const struct record reply = {.type = RECORD_REPLY,
                                 .request = request->request,
                                 .number = request->refusal,
                                 .text = span_of(text)};
    return send_record(request->from, &reply) == NET_OK;
}

void peer_refuse(struct inbound *request, dgc_status status, const char *text)
{
    struct peer *peer = peer_awaiting(request);
    request->refusal = status;
    if (!peer || send_refusal(request, text)) {
        inbound_drop(request);
        return;
    }
    inbound_release(request);
    list_append(&peer->refusals, &request->link);
    refusals_owed = true;
}

bool peer_answer(struct inbound *request, struct item item)
{
    const struct record reply = {
        .type = RECORD_REPLY, .request = request->request, .value = WIRE_FIRST_REFERENCE};
    dgc_status status = send_items(request->from, reply, &item, 1);
    if (status == DGC_OK)
        inbound_drop(request);
    else
        peer_refuse(request, status, error_text_for(status));
    return status == DGC_OK;
}

void peers_retry_refusals(uint64_t now)
{
    if (!refusals_owed)
        return;
    refusals_owed = false;
    VEC_EACH (row, &peers.rows) {
        struct peer *peer = row->value;
        struct inbound *request;
        while ((request = list_first(&peer->refusals)) &&
               send_refusal(request, dgc_strerror(request->refusal)))
            inbound_drop(list_pop(&peer->refusals));
        refusals_owed |= request != NULL;
    }
    if (refusals_owed)
        background_wake_by(now + REFUSAL_RETRY_MS);
}

void peers_stop(void)
{
    VEC_EACH (row, &peers.rows) {
        struct peer *peer = row->value;
        drop_all(&peer->calls);
        drop_all(&peer->refusals);
        mem_free(peer);
    }
    table_free(&peers);
}

/* ---- The public functions ---- */

static dgc_status not_a_peer(dgc_peer peer)
{
    return fail(DGC_ERR_NOT_FOUND, "%016" PRIx64 " is not a peer of this node", peer);
}

dgc_status dgc_set_persistent(dgc_peer peer, bool persistent)
{
    struct net_peer_info info;
    dgc_status status = node_enter();
    if (status != DGC_OK)
        return status;
    if (!net_peer_info(node.net, peer, &info))
        return node_leave(not_a_peer(peer));
    status = error_from_net(net_set_persistent(node.net, peer, persistent), NULL);
    dispatch_flush();
    return node_leave(status);
}

dgc_status dgc_give_up(dgc_peer peer)
{
    struct net_peer_info info;
    dgc_status status = node_enter();
    if (status != DGC_OK)
        return status;
    if (!net_peer_info(node.net, peer, &info))
        return node_leave(not_a_peer(peer));
    net_give_up(node.net, peer);
    dispatch_step();
    return node_leave(DGC_OK);
}
