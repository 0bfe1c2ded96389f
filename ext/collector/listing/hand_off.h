/* The receiver's side of a reference that comes from a holder other than its host.
 *
 * The giver keeps its exit pinned, as a loan. We ask the host to list us, and only then give the
 * mutator the reference and the giver a receipt. A fault can end the loan early. That matters only
 * if some trace has taken the entry for garbage; the host says so, and we then ask the giver to
 * vouch that the loan still stands. */
#ifndef DGC_COLLECTOR_HAND_OFF_H
#define DGC_COLLECTOR_HAND_OFF_H

#include "collector/core/state.h"

/* Needs room in c->hand_offs. Returns a pinned exit or a pending item. */
struct item hand_off_begin(struct collector *c, uint32_t giver, uint32_t host,
                           const struct locator *locator);

void hand_off_unpin(struct collector *c, uint32_t slot);

enum receive_result hand_offs_listed(struct collector *c, uint32_t host,
                                     const struct message *insert_ack);
void hand_offs_vouched(struct collector *c, uint32_t giver, const struct message *vouch_ack);
void hand_offs_peer_failed(struct collector *c, uint32_t peer);

/* False if memory is short; the rest is kept. */
bool hand_offs_flush(struct collector *c);

#endif
