/* The flush, and the callbacks through which the collector acts during one. */
#include "runtime/serving/drive.h"

#include <inttypes.h>

#include "runtime/calls/deadlock.h"
#include "runtime/calls/request.h"
#include "runtime/collection/backlog.h"
#include "runtime/collection/pacing.h"
#include "runtime/node/notice.h"
#include "runtime/peers/outbound.h"
#include "runtime/values/cause.h"
#include "runtime/values/label.h"

/* Nodes that the collector asked for and that can have no session, as when max_peers is reached. */
static VEC(node_id) unreachable;

/* ---- The collector's host ---- */

/* The collector can only be told that memory is short. Any other failure is reported later. */
static bool accepted(node_id peer, enum net_status status)
{
    return status == NET_OK || (status != NET_NO_MEMORY && vec_push(&unreachable, peer));
}

static bool send_message(void *context, node_id to, const struct message *message)
{
    (void)context;
    const struct record record = {.type = RECORD_MESSAGE, .message = *message};
    return accepted(to, send_record(to, &record));
}

static bool watch(void *context, node_id peer)
{
    (void)context;
    return accepted(peer, net_watch(node.net, peer));
}

static uint64_t features(void *context, node_id peer)
{
    (void)context;
    struct net_peer_info info;
    return net_peer_info(node.net, peer, &info) ? info.features : 0;
}

static void release_entry(void *context, uint32_t slot)
{
    (void)context;
    heap_release_entry(slot);
    label_set(slot, NULL);
    pacing_note_release();
}

static void listing_settled(void *context)
{
    (void)context;
    requests_note_listing();
}

static void summary_outdated(void *context)
{
    (void)context;
    heap_outdate_summary();
    pacing_note_outdated();
}

static uint32_t epoch(void *context)
{
    (void)context;
    return heap_epoch();
}

const struct collector_host drive_collector_host = {
    .send = send_message,
    .watch = watch,
    .features = features,
    .release_entry = release_entry,
    .listing_settled = listing_settled,
    .summary_outdated = summary_outdated,
    .epoch = epoch,
};

/* ---- Driving ---- */

static void fail_unreachable(void)
{
    while (unreachable.count > 0) {
        struct net_peer_info info;
        node_id peer = unreachable.at[--unreachable.count];
        notice_log(DGC_LOG_WARNING, "cannot talk to %016" PRIx64 ": is max_peers too low?", peer);
        /* If a session has been opened since, it has missed a message and so must end. */
        if (net_peer_info(node.net, peer, &info))
            net_give_up(node.net, peer);
        else if (collector_peer_failed(node.collector, peer))
            cause_remember(peer, "this node already has max_peers peers");
    }
}

void drive_flush(void)
{
    uint64_t now = net_now();
    do {
        fail_unreachable();
        requests_advance();
        backlog_flush(now);
    } while (unreachable.count > 0 || requests_can_advance());
    peers_retry_refusals(now);
    deadlock_advance(now);
    pacing_advance(now);
    net_flush(node.net, now);
    node.calls_flushed = node.counters.calls_sent;
}

void drive_step(void)
{
    net_step(node.net, net_now());
    drive_flush();
}

void drive_backlog(void)
{
    uint64_t now_us = backlog_work();
    drive_flush();
    backlog_give_way(now_us);
}

void drive_stop(void)
{
    vec_free(&unreachable);
}
