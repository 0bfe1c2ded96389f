#include "collector/tables/entry.h"

#include "collector/heuristic/heuristic.h"
#include "collector/tables/graph.h"

static bool add_free_slot(struct collector *c)
{
    u32_vec *suspects = &c->heuristic.suspects;
    if (!vec_reserve(&c->entries, 1) ||
        !vec_reserve(suspects, c->entries.count + 1 - suspects->count))
        return false;
    c->free_entry = c->entries.count;
    c->entries.at[c->entries.count++] = (struct entry){.next_free = NO_SLOT};
    return true;
}

bool collector_export(struct collector *c, struct item *item)
{
    if (c->free_entry == NO_SLOT && !add_free_slot(c))
        return false;
    *item = (struct item){ITEM_ENTRY, c->free_entry};
    struct entry *entry = &c->entries.at[item->slot];
    c->free_entry = entry->next_free;
    *entry = (struct entry){
        .state = {.vertex = NO_VERTEX, .pins = 1},
        .generation = entry->generation,
        .queued = entry->queued,
        .in_use = true,
        .vulnerable = true,
    };
    barrier_apply(c, &entry->state);
    c->stats.entries++;
    return true;
}

static void entry_remove(struct collector *c, struct entry *entry)
{
    uint32_t slot = entry_slot(c, entry);
    graph_forget(c, &entry->state);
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

static void release_if_unheld(struct collector *c, struct entry *entry)
{
    if (entry->holder_count > 0 || entry->state.pins > 0)
        return;
    /* The object may now be finalized, and its finalizer may use what it reaches. */
    barrier_apply(c, &entry->state);
    c->stats.entries_released++;
    entry_remove(c, entry);
}

void entry_unpin(struct collector *c, struct entry *entry)
{
    entry->state.pins--;
    barrier_apply(c, &entry->state);
    release_if_unheld(c, entry);
}

void entry_sweep(struct collector *c, struct entry *entry)
{
    for (uint32_t i = 0; i < entry->holder_count; i++)
        c->peers.at[entry_holders(entry)[i].peer].listed--;
    c->stats.entries_swept++;
    entry_remove(c, entry);
}

struct holder *entry_holder(struct entry *entry, uint32_t peer)
{
    struct holder *holders = entry_holders(entry);
    for (uint32_t i = 0; i < entry->holder_count; i++)
        if (holders[i].peer == peer)
            return &holders[i];
    return NULL;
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

void entry_list(struct collector *c, struct entry *entry, uint32_t peer, uint64_t timestamp)
{
    struct holder *holder = entry_holder(entry, peer);
    if (!holder) {
        holder = &entry_holders(entry)[entry->holder_count++];
        *holder = (struct holder){.peer = peer};
        struct collector_peer *listed = &c->peers.at[peer];
        if (listed->listed++ == 0 || entry_slot(c, entry) < listed->first_listed)
            listed->first_listed = entry_slot(c, entry);
    }
    holder->timestamp = timestamp;
    barrier_apply(c, &entry->state);
}

void entry_unlist(struct collector *c, struct entry *entry, struct holder *holder)
{
    c->peers.at[holder->peer].listed--;
    *holder = entry_holders(entry)[--entry->holder_count];
    entry->state.black_in = 0; /* a back trace counts on the list as it found it */
    if (entry->holder_count > 0)
        heuristic_holder_left(c, entry);
    release_if_unheld(c, entry);
}

void entries_free(struct collector *c)
{
    VEC_EACH (entry, &c->entries)
        if (entry->spilled)
            mem_free(entry->many.at);
    vec_free(&c->entries);
}
