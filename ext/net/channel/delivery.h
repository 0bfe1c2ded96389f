/* From the bytes of a session's stream, in order, to the host's records. For this room only. */
#ifndef DGC_NET_CHANNEL_DELIVERY_H
#define DGC_NET_CHANNEL_DELIVERY_H

#include "net/channel/session.h"

/* Takes the bytes that follow in.received. Those that find no memory count as lost, and so are sent
 * again. */
void delivery_take(struct channel *channel, const uint8_t *bytes, size_t size);

/* Offers a declined record again. */
void delivery_retry(struct channel *channel);

#endif
