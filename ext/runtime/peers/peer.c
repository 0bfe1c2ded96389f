/* The table of peers, and the answers to requests that need no handler. */
#include "runtime/peers/peer.h"

#include "runtime/node/background.h"
#include "runtime/peers/outbound.h"
#include "runtime/peers/withheld.h"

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
    table_trim(&peers);
    mem_free(peer);
}

bool peer_has_requests(const struct peer *peer)
{
    return peer->pending > 0 || list_first(&peer->calls) || list_first(&peer->refusals) ||
           peer->deferrals.rows.count > 0;
}

bool peer_has_feature(struct peer *peer, uint64_t feature)
{
    struct net_peer_info info;
    if (peer->features == 0 && net_peer_info(node.net, peer->id, &info))
        peer->features = info.features;
    return peer->features & feature;
}

bool peer_has_room(node_id id)
{
    uint8_t *room; /* never committed, so nothing is sent */
    return net_reserve(node.net, id, NET_CALL, 1, &room) != NET_FULL;
}

static void drop_all(struct link *records)
{
    for (struct inbound *inbound; (inbound = list_pop(records));)
        inbound_drop(inbound);
}

/* All that the peer has only for the length of a session. */
static void drop_requests(struct peer *peer)
{
    struct promises *promises = &peer->promises;
    VEC_EACH (row, &promises->parked.rows)
        inbound_drop(row->value);
    table_free(&promises->parked);
    table_free(&promises->rings);
    map_free(&promises->results);
    map_free(&promises->older_results);
    *promises = (struct promises){0};
    table_free(&peer->deferrals);
    drop_all(&peer->refusals);
}

void peer_close(struct peer *peer)
{
    peer->session = 0;
    peer->congested = false;
    peer->shortage = (struct shortage){0};
    drop_requests(peer);
    withheld_drop(peer->id);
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
    inbound_unpin(request);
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
        list_remove(&peer->link);
        drop_all(&peer->calls);
        drop_requests(peer);
        mem_free(peer);
    }
    table_free(&peers);
}
