/* Trace ids, and sets of them that are sorted oldest first. */
#ifndef DGC_COLLECTOR_TRACE_SET_H
#define DGC_COLLECTOR_TRACE_SET_H

#include "base/vec.h"
#include "collector/message.h"

#define NO_TRACE ((struct trace_id){0})

typedef VEC(struct trace_id) trace_set;

static inline bool same_trace(struct trace_id a, struct trace_id b)
{
    return a.serial == b.serial && a.node == b.node;
}

static inline bool is_older(struct trace_id a, struct trace_id b)
{
    return a.serial != b.serial ? a.serial < b.serial : a.node < b.node;
}

/* The place of the id in the set, or where it would go. */
uint32_t set_place(const trace_set *set, struct trace_id id);
bool set_has(const trace_set *set, struct trace_id id);

/* Both skip an id that is there already. False if memory is short. */
bool set_add(trace_set *set, struct trace_id id);
bool set_add_all(trace_set *set, const struct trace_id *ids, uint32_t count);

void set_remove_all(trace_set *set, const trace_set *unwanted);

#endif
