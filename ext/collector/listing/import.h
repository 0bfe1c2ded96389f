/* Reference listing at a holder: an exit lasts while it has a pin or a proxy, and then its host is
 * sent a delete. */
#ifndef DGC_COLLECTOR_IMPORT_H
#define DGC_COLLECTOR_IMPORT_H

#include "collector/tables/exit.h"

/* Makes sure that exit_import can make this many exits. False if memory is short. */
bool exits_reserve(struct collector *c, uint32_t peer, size_t count);

/* The host has listed us at this timestamp, or with zero not yet. Finds or makes the exit, and pins
 * it. */
uint32_t exit_import(struct collector *c, uint32_t peer, uint64_t object, uint64_t timestamp);

/* Pins an exit that a message has brought again. */
void exit_reimport(struct collector *c, struct exit *exit);

/* Both may drop the exit. */
void exit_unpin(struct collector *c, struct exit *exit);
void exit_drop_if_unheld(struct collector *c, struct exit *exit);

/* Breaks an exit that its host would not list for good. False, with no effect, if memory is short.
 */
bool exit_withdraw(struct collector *c, struct exit *exit);

/* Breaks every exit to the peer. False if there was none. */
bool import_peer_failed(struct collector *c, uint32_t peer);

/* Tells hosts of dropped exits. False if memory is short; the rest is kept. */
bool exits_flush(struct collector *c);

#endif
