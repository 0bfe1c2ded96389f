/* A read-only view of the collector's tables, for the tools that explain why an object is alive.
 * Nothing here is a mutator event, so looking never keeps anything. */
#ifndef DGC_COLLECTOR_INSPECT_H
#define DGC_COLLECTOR_INSPECT_H

#include "collector/collector.h"

enum item_standing {
    STANDING_ROOTED,   /* a local root reached it at the last collection, or it is newer */
    STANDING_PINNED,   /* by a name, a ticket or a message in transit */
    STANDING_OUTDATED, /* isolated at the last collection, but used since or behind a pin */
    STANDING_ISOLATED,
};

struct item_view {
    node_id host; /* this node, for an entry; NO_NODE for a broken exit */
    uint64_t object;
    enum item_standing standing;
    uint32_t holder_count; /* entries only, as are the next two */
    bool eligible;         /* it will start a trace */
    bool in_trace;
};

/* Call it before the functions below, which might otherwise show a summary half installed. */
void collector_finish_job(struct collector *collector);

/* One more than the highest slot that is in use. */
uint32_t collector_slot_limit(const struct collector *collector, enum item_kind kind);

/* False if the slot is free. */
bool collector_view(const struct collector *collector, struct item item, struct item_view *view);

/* The entry (if host is this node) or exit for an object; ITEM_BROKEN if there is none. */
struct item collector_find(const struct collector *collector, node_id host, uint64_t object);

node_id collector_holder(const struct collector *collector, uint32_t entry_slot, uint32_t index);

/* The summary that traces now run on, or NULL. A slot is NO_SLOT where its item has since gone. */
const struct summary *collector_summary(const struct collector *collector);

#endif
