/* A set of small numbers, a bit for each. */
#ifndef DGC_BASE_BITS_H
#define DGC_BASE_BITS_H

#include <stdbool.h>

#include "base/memory.h"

/* An empty set for the numbers below the limit, to be given to mem_free. NULL if memory is short.
 */
static inline uint8_t *bits_create(uint32_t limit)
{
    return mem_zeroed(limit / 8 + 1, 1);
}

static inline bool bit_is_set(const uint8_t *bits, uint32_t number)
{
    return bits[number / 8] >> number % 8 & 1;
}

static inline void bit_set(uint8_t *bits, uint32_t number)
{
    bits[number / 8] |= (uint8_t)(1 << number % 8);
}

#endif
