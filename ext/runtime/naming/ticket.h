/* Tickets. The issuer pins the item, so no GC root is needed, and the background thread can redeem
 * and expire tickets by itself. */
#ifndef DGC_RUNTIME_TICKET_H
#define DGC_RUNTIME_TICKET_H

#include "runtime/peers/inbound.h"

/* Takes the record. */
void tickets_receive_redeem(struct inbound *redeem);

/* Lets go of those that have expired, and sets the timer for the next. */
void tickets_expire(uint64_t now);

uint32_t tickets_count(void);
struct item tickets_item_at(uint32_t index);
void tickets_stop(void);

#endif
