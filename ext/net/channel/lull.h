/* What a session does while no records move: it beats slowly, and closes if neither host needs it.
 * Both need NET_FEATURE_LULLS at both ends.
 *
 * Closing loses nothing. An end that hears that its partner is idle too offers to close, and from
 * then on sends no new byte. The partner accepts unless it has sent bytes that the offer does not
 * acknowledge, and those bytes withdraw the offer when they arrive. So no record is in flight when
 * the session ends, and whatever either end has queued meanwhile moves to a new one. */
#ifndef DGC_NET_CHANNEL_LULL_H
#define DGC_NET_CHANNEL_LULL_H

#include "net/channel/frame.h"
#include "net/channel/session.h"

/* Asks the host anew what it needs. Runs at each beat, and is harmless at other times. */
void lull_review(struct channel *channel, uint64_t now);

/* Whether the last review found nothing that depends on the session, and no record has moved. */
bool lull_is_unused(const struct channel *channel);

/* The partner's silence, less the part that slow heartbeats account for. */
uint64_t lull_silence(const struct channel *channel, uint64_t now);

/* --- For this room only --- */

bool lull_skips_beat(const struct channel *channel, uint64_t now);

void lull_fill_frame(const struct channel *channel, struct net_frame *frame);

/* Takes a frame from the session's partner, after the stream has. It may end the session. */
void lull_receive(struct channel *channel, const struct net_frame *frame);

#endif
