/* Growing and freeing an array of slots. */
#include "heap/slots.h"

#include "base/memory.h"

void *slots_claim(struct slots *slots, uint32_t slot, size_t slot_size)
{
    uint32_t extent = slots->extent;
    if (slot < extent)
        return slots_find(slots, slot, slot_size);
    if (slot == UINT32_MAX)
        return NULL;

    for (unsigned segment = slots_segment_of(extent); segment <= slots_segment_of(slot);
         segment++) {
        if (slots->segments[segment])
            continue;
        char *none = NULL;
        char *fresh = mem_zeroed((size_t)1 << segment, slot_size << SLOTS_FIRST_BITS);
        if (!fresh)
            return NULL;
        if (!atomic_compare_exchange_strong(&slots->segments[segment], &none, fresh))
            mem_free(fresh);
    }
    while (extent <= slot && !atomic_compare_exchange_weak(&slots->extent, &extent, slot + 1)) {
    }
    return slots_find(slots, slot, slot_size);
}

void slots_free(struct slots *slots)
{
    slots->extent = 0;
    for (unsigned segment = 0; segment < SLOTS_SEGMENTS; segment++)
        mem_free(atomic_exchange(&slots->segments[segment], NULL));
}
