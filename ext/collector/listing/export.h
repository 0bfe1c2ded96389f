/* Timestamped reference listing at an object's host: who holds each entry.
 *
 * A host lists a peer as it sends it a reference, under a fresh timestamp. A delete carries the
 * latest timestamp that its sender saw, so one that crosses a new reference is ignored. */
#ifndef DGC_COLLECTOR_EXPORT_H
#define DGC_COLLECTOR_EXPORT_H

#include "collector/tables/entry.h"

/* Lists the peer, for which entry_reserve_holder must have made room. */
void entry_list(struct collector *c, struct entry *entry, uint32_t peer, uint64_t timestamp);

/* May release the entry. */
void entry_unpin(struct collector *c, struct entry *entry);

/* Frees the slot, whatever holders are left, and has the host let go of the object. */
void entry_remove(struct collector *c, struct entry *entry);

/* False, with no effect, if memory is short. */
bool export_on_insert(struct collector *c, uint32_t peer, const struct message *insert);
void export_on_delete(struct collector *c, uint32_t peer, const struct message *message);
void export_peer_failed(struct collector *c, uint32_t peer);

#endif
