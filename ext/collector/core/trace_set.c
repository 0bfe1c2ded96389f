/* Sets of trace ids, as sorted arrays. */
#include "collector/core/trace_set.h"

#include <string.h>

uint32_t set_place(const trace_set *set, struct trace_id id)
{
    uint32_t low = 0, high = set->count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (is_older(set->at[middle], id))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool set_has(const trace_set *set, struct trace_id id)
{
    uint32_t place = set_place(set, id);
    return place < set->count && same_trace(set->at[place], id);
}

bool set_add(trace_set *set, struct trace_id id)
{
    if (set_has(set, id))
        return true;
    uint32_t place = set_place(set, id);
    if (!vec_reserve(set, 1))
        return false;
    memmove(&set->at[place + 1], &set->at[place], (set->count - place) * sizeof id);
    set->at[place] = id;
    set->count++;
    return true;
}

bool set_add_all(trace_set *set, const struct trace_id *ids, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        if (!set_add(set, ids[i]))
            return false;
    return true;
}

void set_remove_all(trace_set *set, const trace_set *unwanted)
{
    uint32_t kept = 0;
    VEC_EACH (id, set)
        if (!set_has(unwanted, *id))
            set->at[kept++] = *id;
    set->count = kept;
}
