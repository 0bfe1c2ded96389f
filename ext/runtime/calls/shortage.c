/* Waits a little for memory, then skims the record, and as a last resort ends the session. */
#include "runtime/calls/shortage.h"

#include <inttypes.h>

#include "runtime/calls/request.h"
#include "runtime/node/notice.h"

enum {
    PATIENCE_MS = 1000,
    LONGEST_FIELD = 1024, /* a start or a locator that does not end within this is malformed */

    /* Skimmed between two flushes, so that the releases do not take what memory is left. */
    PIECE_SIZE = 512 * 1024,
};

static bool ever_short; /* until then, records are spared the search for their peer */

/* A collector message that is skimmed belongs to a trace, since those of reference listing are
 * small. Traces recover from a link that is reset. */
static bool refuse(const struct peer *peer, size_t size)
{
    const struct record_start *start = &peer->shortage.left;
    const struct record record = {.type = start->type, .request = start->request};
    struct inbound *inbound = inbound_create(peer->id, &record, false);
    if (!inbound)
        return false;
    inbound->session = peer->session;
    node.counters.records_refused++;
    notice_log(DGC_LOG_WARNING, "refused a record from %016" PRIx64 ": no memory for its %zu bytes",
               peer->id, size);
    if (record.type == RECORD_MESSAGE)
        collector_peer_away(node.collector, peer->id);
    if (record.type == RECORD_REPLY)
        requests_refuse_reply(inbound, DGC_ERR_NO_MEMORY, "there is no memory here for the result");
    else
        peer_refuse(inbound, DGC_ERR_NO_MEMORY, "the peer has no memory for the message");
    return true;
}

/* Takes the start and the locators, as far as they have arrived. False if memory is short. */
static bool release_references(struct peer *peer, struct span *input, bool at_start)
{
    struct record_start *left = &peer->shortage.left;
    if (at_start && !record_read_start(input, left)) {
        *left = (struct record_start){.locator_count = 1}; /* unfinished, and owed no reply */
        return true;
    }
    struct locator locator;
    for (struct span rest = *input; left->locator_count > 0 && record_read_locator(&rest, &locator);
         *input = rest, left->locator_count--)
        if (!collector_decline_reference(node.collector, peer->id, &locator))
            return false;
    return true;
}

bool shortage_skim(void *context, node_id from, struct net_piece *piece)
{
    (void)context;
    struct peer *peer;
    if (peer_open(from, &peer) != NET_OK || list_first(&peer->refusals))
        return false;
    struct shortage *shortage = &peer->shortage;
    struct span input = {(const char *)piece->bytes, piece->size};
    size_t end = piece->offset + piece->size;
    if (piece->offset == 0)
        shortage->refused = false;
    if (!shortage->refused) {
        bool had_memory = release_references(peer, &input, piece->offset == 0);
        piece->offset = end - input.size;
        if (!had_memory)
            return false;
        if (shortage->left.locator_count > 0 && input.size < LONGEST_FIELD &&
            end < piece->record_size)
            return true;
        shortage->refused = refuse(peer, piece->record_size);
    }
    if (shortage->refused)
        piece->offset = end;
    return shortage->refused;
}

bool shortage_is_skimming(node_id from)
{
    const struct peer *peer = ever_short ? peer_by_id(from) : NULL;
    return peer && peer->shortage.offset > 0;
}

/* A message of reference listing can be neither dropped nor passed, so this is an outage. */
static void give_up_in_time(const struct peer *peer, uint64_t waited)
{
    struct net_peer_info info;
    if (waited < (uint64_t)node.settings.failure_timeout_ms ||
        !net_peer_info(node.net, peer->id, &info) || info.persistent)
        return;
    notice_log(DGC_LOG_ERROR, "giving up %016" PRIx64 ": no memory for its messages", peer->id);
    net_give_up(node.net, peer->id);
}

bool shortage_give_way(node_id from, struct span record)
{
    struct peer *peer;
    if (peer_open(from, &peer) != NET_OK)
        return false;
    struct shortage *shortage = &peer->shortage;
    uint64_t now = net_now();
    ever_short = true;
    if (shortage->since == 0)
        shortage->since = now;
    if (now - shortage->since < PATIENCE_MS)
        return false;

    struct record_start start;
    struct net_piece piece = {(const uint8_t *)record.at + shortage->offset,
                              (size_t)earlier(record.size - shortage->offset, PIECE_SIZE),
                              shortage->offset, record.size};
    bool is_message = record_read_start(&record, &start) && start.type == RECORD_MESSAGE;
    if (is_message || !shortage_skim(NULL, from, &piece))
        give_up_in_time(peer, now - shortage->since);
    else if (shortage->refused)
        return true;
    shortage->offset = piece.offset;
    return false;
}

void shortage_end(node_id from)
{
    struct peer *peer = ever_short ? peer_by_id(from) : NULL;
    if (peer)
        peer->shortage = (struct shortage){0};
}
