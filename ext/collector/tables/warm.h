/* Prefetching. In a large graph whose edges lead all over it, each step of a walk waits for memory.
 * These load what a batch of walks will need, one level at a time, so that the waits overlap. They
 * change nothing, and do nothing for any other graph. */
#ifndef DGC_COLLECTOR_WARM_H
#define DGC_COLLECTOR_WARM_H

#include "collector/tables/graph.h"

enum {
    WARM_BATCH = 32
};

/* Each takes the first WARM_BATCH of `count` items, which need not exist. Vertices that are in
 * `seen`, which may be NULL, are skipped. */
void warm_exit_lists(const struct collector *c, const uint32_t *entry_slots, uint32_t count,
                     const uint8_t *seen);
void warm_exit_lists_of_objects(const struct collector *c, const uint64_t *objects, uint32_t count,
                                const uint8_t *seen);
void warm_back_lists(const struct collector *c, const uint32_t *exit_slots, uint32_t count);

#endif
