/* Marks what only the entries reach, once libgc has marked from the roots and restarted the world.
 *
 * libgc must not do that itself. If its mark stack overflowed, it would push all roots again and
 * rerun every mark procedure, with the program's threads running. This marker has a stack that
 * grows, and otherwise follows libgc's descriptors, so it marks what libgc would.
 *
 * It cannot call a mark procedure, and must not guess at one: a stale word would keep garbage, or
 * revive a dead object whose type is gone. So it hands such objects back to libgc.
 *
 * Everything here needs the allocation lock. */
#ifndef DGC_HEAP_MARKER_H
#define DGC_HEAP_MARKER_H

#include "heap/scan/walk.h"

/* Whether this libgc's mark stack has the layout that the marker reads. Takes any new object from
 * GC_malloc. */
bool marker_fits_libgc(void *sample);

enum {
    MARKER_SHARE = 64
};

/* Gives the objects from `first` on, with NULL for gaps and past the end. Runs on any thread. */
typedef void marker_source(uint32_t first, void *objects[static MARKER_SHARE]);

/* Marks all that these objects reach, with the crew if the last survey was large. If memory is
 * short, what is left undone is handed back. */
void marker_mark_all(uint32_t count, marker_source *read_share);

/* Marks all that one object reaches, and has the walk include the exits among it. The walk has to
 * visit only what an earlier call marked, since no other entry leads into the rest. False if
 * memory is short, which spoils only the walk. */
bool marker_mark_and_include(void *object, struct walk *walk, struct address_set *dead_ends);

/* Whether nothing is left for libgc. */
bool marker_is_done(void);

/* If anything is, libgc must mark each of these pointers as soon as it is given, and
 * every entry. NULL beyond the count. */
uint32_t marker_handed_count(void);
void *marker_hand_back(uint32_t index);

/* The collection is over. */
void marker_end(void);

#endif
