/* Timestamped reference listing: who holds each entry, also while references are in flight.
 *
 * A host lists a peer as it sends it a reference, under a fresh timestamp. A delete carries the
 * latest timestamp that its sender saw, so one that crosses a new reference is ignored. */
#ifndef DGC_COLLECTOR_LISTING_H
#define DGC_COLLECTOR_LISTING_H

#include "collector/core/state.h"

enum receive_result listing_receive(struct collector *c, node_id from,
                                    const struct message *message);

void listing_peer_failed(struct collector *c, uint32_t peer);

#endif
