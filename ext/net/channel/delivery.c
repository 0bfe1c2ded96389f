/* A record that lies within one frame is delivered in place, and any other is gathered in the
 * queue. A large one gets a block of just its size, which the host may keep, or is skimmed if there
 * is no such block to be had. */
#include "net/channel/delivery.h"

#include "net/terms/bytes.h"

enum {
    LARGE_RECORD = 64 * 1024
};

static bool is_skimming(const struct inflow *in)
{
    return in->skim_offset < in->skim_size;
}

/* Returns how many of the bytes the host took. */
static size_t skim(struct channel *channel, const uint8_t *bytes, size_t size)
{
    const struct net_host *host = &channel->group->host;
    struct inflow *in = &channel->session.in;
    size_t offset = in->skim_offset;
    struct net_piece piece = {bytes, min_u64(size, in->skim_size - offset), offset, in->skim_size};
    if (host->skim)
        in->declined = !host->skim(host->context, channel->peer, &piece);
    else
        piece.offset += piece.size; /* the node is stopping */
    in->skim_offset = piece.offset;
    return piece.offset - offset;
}

/* Delivers the whole records at the front, and returns the bytes that they took. */
static size_t deliver_records(struct channel *channel, const uint8_t *bytes, size_t size)
{
    struct channel_group *group = channel->group;
    struct channel_session *session = &channel->session;
    size_t done = is_skimming(&session->in) && !session->doom ? skim(channel, bytes, size) : 0;
    if (is_skimming(&session->in))
        return done;
    while (!session->doom && size - done >= RECORD_HEADER_SIZE) {
        size_t length = load_u32(bytes + done);
        if (length > group->record_limit) {
            channel_fail(channel, NET_FAILED_PROTOCOL);
            break;
        }
        if (length > size - done - RECORD_HEADER_SIZE)
            break;
        const uint8_t *record = bytes + done + RECORD_HEADER_SIZE;
        session->in.declined =
            group->host.deliver &&
            !group->host.deliver(group->host.context, channel->peer, record, length);
        if (session->in.declined)
            break;
        group->counters.records_in++;
        done += RECORD_HEADER_SIZE + length;
    }
    return done;
}

/* The size, with its header, of the large record that the queue begins with; or zero. */
static size_t large_size(const struct channel *channel)
{
    const struct inflow *in = &channel->session.in;
    if (in->queue.size < RECORD_HEADER_SIZE || is_skimming(in) || channel->session.doom)
        return 0;
    size_t length = load_u32(byte_queue_front(&in->queue));
    bool is_large = length > LARGE_RECORD && length <= channel->group->record_limit;
    return is_large ? RECORD_HEADER_SIZE + length : 0;
}

static void deliver_block(struct channel *channel)
{
    const struct net_host *host = &channel->group->host;
    struct inflow *in = &channel->session.in;
    in->declined = !host->deliver_block(host->context, channel->peer,
                                        byte_queue_front(&in->queue) + RECORD_HEADER_SIZE,
                                        in->queue.size - RECORD_HEADER_SIZE, in->queue.block);
    if (in->declined)
        return;
    in->queue = (struct byte_queue){0};
    channel->group->counters.records_in++;
}

static void deliver_queued(struct channel *channel)
{
    struct inflow *in = &channel->session.in;
    in->declined = false;
    if (in->queue.size == 0)
        return;
    if (in->queue.size == large_size(channel) && channel->group->host.deliver_block)
        deliver_block(channel);
    else
        byte_queue_drop(&in->queue,
                        deliver_records(channel, byte_queue_front(&in->queue), in->queue.size));
}

/* Makes room for all of a large record that has begun to arrive, or else begins to skim it. */
static void make_room(struct channel *channel)
{
    struct inflow *in = &channel->session.in;
    size_t size = large_size(channel);
    if (size <= in->queue.size || !channel->group->host.skim || byte_queue_fit(&in->queue, size))
        return;
    byte_queue_drop(&in->queue, RECORD_HEADER_SIZE);
    in->skim_offset = 0;
    in->skim_size = size - RECORD_HEADER_SIZE;
    deliver_queued(channel);
}

static bool take(struct channel *channel, const uint8_t *bytes, size_t size)
{
    struct inflow *in = &channel->session.in;
    bool in_place = in->queue.size == 0 && !in->declined;
    size_t done = in_place ? deliver_records(channel, bytes, size) : 0;
    in->received += done;
    if (done == size)
        return true;
    bool queued = byte_queue_append(&in->queue, bytes + done, size - done);
    if (queued)
        in->received += size - done;
    if (!in_place && !in->declined)
        deliver_queued(channel);
    make_room(channel);
    return queued;
}

void delivery_take(struct channel *channel, const uint8_t *bytes, size_t size)
{
    /* What follows a large record stays out of its block. */
    size_t queued = channel->session.in.queue.size, large = queued != 0 ? large_size(channel) : 0;
    size_t first = large > queued ? min_u64(large - queued, size) : size;
    if (take(channel, bytes, first) && first < size)
        take(channel, bytes + first, size - first);
}

void delivery_retry(struct channel *channel)
{
    deliver_queued(channel);
    make_room(channel);
}
