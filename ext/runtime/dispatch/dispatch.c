#include "runtime/dispatch/dispatch.h"

#include <inttypes.h>

#include "heap/heap.h"
#include "runtime/calls/request.h"
#include "runtime/collection/backlog.h"
#include "runtime/collection/pacing.h"
#include "runtime/inspection/inspection.h"
#include "runtime/naming/name.h"
#include "runtime/naming/ticket.h"
#include "runtime/node/notice.h"
#include "runtime/peers/outbound.h"
#include "runtime/serving/handler.h"
#include "runtime/values/label.h"

enum {
    KEPT_LOCATORS = 1 << 12
};

static struct record_lists lists;

/* Nodes that the collector asked for and that can have no session, as when max_peers is reached. */
static VEC(node_id) unreachable;

/* ---- Records ---- */

static void log_refusal(node_id from, const char *reason)
{
    node.counters.records_refused++;
    notice_log(DGC_LOG_WARNING, "refused a record from %016" PRIx64 ": it is %s", from, reason);
}

static bool learn_addresses(const struct record *record)
{
    for (uint32_t i = 0; i < record->address_count; i++) {
        struct net_address address;
        if (net_address_decode(&address, record->addresses[i].at, record->addresses[i].size) &&
            net_learn(node.net, &address) == NET_NO_MEMORY)
            return false;
    }
    return true;
}

static bool receive_message(node_id from, const struct message *message)
{
    enum receive_result result = collector_receive(node.collector, from, message);
    if (result == RECEIVE_MALFORMED)
        log_refusal(from, "a malformed collector message");
    return result != RECEIVE_NO_MEMORY;
}

/* NULL, or what is wrong with the record's value. */
static const char *find_fault(const struct record *record, dgc_status *status)
{
    /* A call's arguments come in an array that the program never made. */
    uint32_t levels = (uint32_t)node.settings.max_nesting + (record->type == RECORD_CALL);
    enum wire_result result = wire_check_value(record->value, record->locator_count, levels);
    *status = result == WIRE_MALFORMED ? DGC_ERR_PROTOCOL : DGC_ERR_LIMIT;
    if (result != WIRE_OK)
        return wire_result_text(result);
    /* The sender counts the bytes before the last token's header, so allow for that. */
    if (record->value.size > (size_t)node.settings.max_message_bytes + WIRE_MAX_HEADER)
        return "larger than max_message_bytes";
    return NULL;
}

/* Each case takes the record over. A request that needs no help from the program, as a lookup
 * does not, is answered here and now. */
static void route(struct peer *peer, struct inbound *inbound)
{
    switch (inbound->type) {
    case RECORD_CALL:
        handlers_receive_call(peer, inbound);
        break;
    case RECORD_REPLY:
        requests_receive_reply(inbound);
        break;
    case RECORD_CANCEL:
        handlers_cancel(peer, inbound->number);
        inbound_drop(inbound);
        break;
    case RECORD_LOOKUP:
        names_receive_lookup(inbound);
        break;
    case RECORD_REDEEM:
        tickets_receive_redeem(inbound);
        break;
    case RECORD_INSPECT:
        inspection_receive(peer, inbound);
        break;
    case RECORD_COLLECT:
        pacing_receive_request(inbound);
        inbound_drop(inbound);
        break;
    default:
        log_refusal(peer->id, "of an unknown type");
        peer_refuse(inbound, DGC_ERR_PROTOCOL, "the peer does not know this kind of request");
    }
}

static void refuse(struct inbound *inbound, dgc_status status, const char *fault)
{
    char text[128];
    log_refusal(inbound->from, fault);
    stpcpy(stpcpy(text, "the receiver refused a message that is "), fault);
    if (inbound->type == RECORD_REPLY)
        requests_refuse_reply(inbound, status, text);
    else
        peer_refuse(inbound, status, text);
}

static bool receive_with_references(node_id from, struct record *record)
{
    struct peer *peer;
    if (peer_open(from, &peer) != NET_OK || list_first(&peer->refusals))
        return false;
    dgc_status status;
    const char *fault = find_fault(record, &status);
    if (fault)
        record->value.size = 0;

    struct inbound *inbound = inbound_create(from, record);
    if (!inbound || !collector_receive_references(node.collector, from, record->locators,
                                                  record->locator_count, inbound->items)) {
        inbound_drop(inbound);
        return false;
    }
    inbound->item_count = record->locator_count;
    inbound->session = peer->session;
    if (fault)
        refuse(inbound, status, fault);
    else
        route(peer, inbound);
    return true;
}

/* Declines a record only while memory is short: the channel then offers it again. */
static bool deliver(void *context, node_id from, const uint8_t *bytes, size_t size)
{
    (void)context;
    struct record record;
    enum wire_result result =
        record_read((struct span){(const char *)bytes, size}, &lists, &record);
    bool taken = result != WIRE_NO_MEMORY;
    if (result == WIRE_OK) {
        taken = learn_addresses(&record) &&
                (record.type == RECORD_MESSAGE ? receive_message(from, &record.message)
                                               : receive_with_references(from, &record));
    } else if (taken) {
        log_refusal(from, wire_result_text(result));
    }
    if (size > KEPT_LOCATORS * sizeof(struct locator))
        record_lists_free(&lists);
    return taken;
}

static void on_net_event(void *context, node_id peer, enum net_event event,
                         enum net_failure failure)
{
    (void)context;
    peer_event(peer, event, failure);
}

static void on_net_log(void *context, const char *line)
{
    (void)context;
    notice_log(DGC_LOG_WARNING, "%s", line);
}

const struct net_host dispatch_net_host = {
    .deliver = deliver,
    .event = on_net_event,
    .log = on_net_log,
};

/* ---- The collector's host ---- */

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

const struct collector_host dispatch_collector_host = {
    .send = send_message,
    .watch = watch,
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
        /* A session that has been opened since is short of a message. */
        if (net_peer_info(node.net, peer, &info))
            net_give_up(node.net, peer);
        else
            collector_peer_failed(node.collector, peer);
    }
}

void dispatch_flush(void)
{
    uint64_t now = net_now();
    do {
        fail_unreachable();
        requests_advance();
        backlog_flush(now);
    } while (unreachable.count > 0);
    peers_retry_refusals(now);
    pacing_advance(now);
    net_flush(node.net, now);
    node.calls_flushed = node.counters.calls_sent;
}

void dispatch_step(void)
{
    net_step(node.net, net_now());
    dispatch_flush();
}

void dispatch_stop(void)
{
    record_lists_free(&lists);
    vec_free(&unreachable);
}
