/* Follows each collection through its phases, and keeps the entries alive in it.
 *
 * The sentinel is a rooted object with a mark procedure of its own. Left to itself, it marks all
 * three tables as roots. It holds the entries back for a survey only when the hooks have shown that
 * they are in place for this collection, so a hook that is replaced costs garbage and never a live
 * object. It is then a strong toggle-ref, which has libgc call it once more after the survey. */
#ifndef DGC_HEAP_SENTINEL_H
#define DGC_HEAP_SENTINEL_H

#include "heap/heap.h"
#include "heap/libgc.h"

/* These allocate from libgc, and are false if memory is short. The first may be repeated. The
 * second makes the sentinel a toggle-ref, unless it is known to be one. */
bool sentinel_create(void);
bool sentinel_enlist(bool may_have_been_dropped);

/* A mutator has just put the object in a table. Needs no lock. */
void sentinel_note_addition(const void *object);

uint64_t sentinel_collections(void);

/* The rest needs the allocation lock. */

/* Empties the tables, and starts anew or, given NULL, goes idle. */
void sentinel_reset(const struct heap_config *config);

/* Call it before trusting a pointer in a weak table. */
void sentinel_check_weak_tables(void);

void sentinel_on_full_collection(bool is_ours);
void sentinel_on_event(GC_EventType event);
bool sentinel_is(const void *object);
GC_ToggleRefStatus sentinel_on_toggle(void);
void sentinel_on_other_strong_toggle(void *object);
void sentinel_on_unknown_toggle(void); /* it may be strong, so this collection has no survey */

/* Overwrites the stack below the caller, where stale pointers would pass for roots. */
void clear_dead_frames(void);

#endif
