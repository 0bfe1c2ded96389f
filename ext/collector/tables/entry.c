/* Stores entry lists, and removes entries. */
#include "collector/tables/entry.h"

#include "collector/tables/graph.h"

struct holder *entry_holder(struct entry *entry, uint32_t peer)
{
    struct holder *holders = entry_holders(entry);
    for (uint32_t i = 0; i < entry->holder_count; i++)
        if (holders[i].peer == peer)
            return &holders[i];
    return NULL;
}

bool has_white_holder(struct entry *entry)
{
    const struct holder *holders = entry_holders(entry);
    for (uint32_t i = 0; i < entry->holder_count; i++)
        if (holders[i].gray_in == 0)
            return true;
    return false;
}

bool entry_reserve_holder(struct entry *entry, uint32_t peer)
{
    uint32_t capacity = entry->spilled ? entry->many.capacity : 1;
    if (entry->holder_count < capacity || entry_holder(entry, peer))
        return true;
    struct holder *grown =
        mem_resize(entry->spilled ? entry->many.at : NULL, (size_t)capacity * 2, sizeof *grown);
    if (!grown)
        return false;
    if (!entry->spilled)
        grown[0] = entry->one;
    entry->spilled = true;
    entry->many.at = grown;
    entry->many.capacity = capacity * 2;
    return true;
}

void entry_remove(struct collector *c, struct entry *entry)
{
    uint32_t slot = entry_slot(c, entry);
    graph_forget(c, &entry->state);
    for (uint32_t i = 0; i < entry->holder_count; i++)
        c->peers.at[entry_holders(entry)[i].peer].listed--;
    if (entry->spilled)
        mem_free(entry->many.at);
    *entry = (struct entry){
        .state.vertex = NO_VERTEX, .generation = entry->generation + 1, .queued = entry->queued};
    if (entry->generation != 0) { /* a slot that has used up its ids is retired */
        entry->next_free = c->free_entry;
        c->free_entry = slot;
    }
    c->stats.entries--;
    c->host.release_entry(c->host.context, slot);
}

void entries_free(struct collector *c)
{
    VEC_EACH (entry, &c->entries)
        if (entry->spilled)
            mem_free(entry->many.at);
    vec_free(&c->entries);
}
