/* Short walks of the summary. Unlike a trace's they are not sliced, so each gives up after a fixed
 * number of steps. */
#ifndef DGC_COLLECTOR_NEARBY_H
#define DGC_COLLECTOR_NEARBY_H

#include "collector/tables/graph.h"

enum {
    MOST_NEARBY = 16
};

/* Vertices of items that still exist. */
struct nearby {
    uint32_t at[MOST_NEARBY];
    uint32_t count;
    bool is_partial; /* there may be more */
};

/* The exit's back list. An entry that has gone was swept, or else its going outdated the exit. */
struct nearby nearby_entries(struct collector *c, uint32_t exit_vertex);

/* The entry's exit list. */
struct nearby nearby_exits(struct collector *c, uint32_t entry_vertex);

static inline bool is_nothing_nearby(const struct nearby *nearby)
{
    return nearby->count == 0 && !nearby->is_partial;
}

#endif
