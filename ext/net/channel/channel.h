/* The channel to one peer, as a state machine: sessions, a reliable stream of records each way,
 * heartbeats and failure detection.
 *
 * In: records, frames and the time. Out: frames, records and events. It has no socket or clock, and
 * stays correct when frames are lost, repeated or reordered. Records enter through stream.h. */
#ifndef DGC_NET_CHANNEL_CHANNEL_H
#define DGC_NET_CHANNEL_CHANNEL_H

#include "net/channel/stream.h"

#define CHANNEL_RETRY_MS 10

/* Takes a data or reset frame that truly comes from the peer. */
void channel_receive(struct channel *channel, const struct net_frame *frame, uint64_t now);

/* News of the connection that the peer sends on: when bytes last arrived, if only part of a frame,
 * and how long a round trip takes. */
void channel_note_link(struct channel *channel, uint64_t heard_at, uint32_t round_trip_ms);

/* Needed at channel_deadline, and harmless at other times. */
void channel_tick(struct channel *channel, uint64_t now);
uint64_t channel_deadline(struct channel *channel, uint64_t now);

/* The next frame to send, if any. It is offered again until channel_frame_sent. */
bool channel_next_frame(const struct channel *channel, struct net_frame *frame);
void channel_frame_sent(struct channel *channel, const struct net_frame *frame, uint64_t now);

#endif
