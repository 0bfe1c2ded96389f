/* The entry table and its entry lists. */
#ifndef DGC_COLLECTOR_ENTRY_H
#define DGC_COLLECTOR_ENTRY_H

#include "collector/core/state.h"

static inline uint32_t entry_slot(const struct collector *c, const struct entry *entry)
{
    return (uint32_t)(entry - c->entries.at);
}

static inline uint64_t entry_object(const struct collector *c, const struct entry *entry)
{
    return (uint64_t)entry->generation << 32 | entry_slot(c, entry);
}

static inline struct entry *entry_find(const struct collector *c, uint64_t object)
{
    if ((uint32_t)object >= c->entries.count)
        return NULL;
    struct entry *entry = &c->entries.at[(uint32_t)object];
    return entry->in_use && entry->generation == object >> 32 ? entry : NULL;
}

static inline struct holder *entry_holders(struct entry *entry)
{
    return entry->spilled ? entry->many.at : &entry->one;
}

/* NULL if the peer is not on the list. */
struct holder *entry_holder(struct entry *entry, uint32_t peer);

/* Makes sure that entry_list can add the peer. False if memory is short. */
bool entry_reserve_holder(struct entry *entry, uint32_t peer);
void entry_list(struct collector *c, struct entry *entry, uint32_t peer, uint64_t timestamp);

/* Both may release the entry. */
void entry_unlist(struct collector *c, struct entry *entry, struct holder *holder);
void entry_unpin(struct collector *c, struct entry *entry);

/* A trace has found that every holder is garbage. */
void entry_sweep(struct collector *c, struct entry *entry);

void entries_free(struct collector *c);

#endif
