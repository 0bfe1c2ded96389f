/* Records as a stream of bytes within one session, in order and exactly once. */
#ifndef DGC_NET_CHANNEL_STREAM_H
#define DGC_NET_CHANNEL_STREAM_H

#include "net/channel/frame.h"
#include "net/channel/session.h"

enum {
    CHANNEL_WINDOW = 1024 * 1024, /* bytes in flight */
};

/* These two are net_reserve and net_commit. They make no callbacks. */
enum net_status stream_reserve(struct channel *channel, enum net_class class, size_t size,
                               uint8_t **room);
void stream_commit(struct channel *channel, size_t size);

/* What is in flight may be lost with its connection: send it again without waiting to be asked. */
void stream_rewind(struct channel *channel);

/* --- For this room only --- */

/* Takes the acknowledgement and the payload of a frame from the session's partner. */
void stream_receive(struct channel *channel, const struct net_frame *frame, uint64_t now);

/* Learns, once a beat, how much the link carries. True if the peer will be hearing from the stream
 * for some beats yet and is owed nothing, so that a heartbeat would only lengthen the queue. */
bool stream_beat(struct channel *channel);

/* Offers a declined record again. */
void stream_retry(struct channel *channel);

/* Fills in the stream's fields and flags. True if they alone make the frame worth sending. */
bool stream_fill_frame(const struct channel *channel, struct net_frame *frame);
void stream_frame_sent(struct channel *channel, const struct net_frame *frame);

#endif
