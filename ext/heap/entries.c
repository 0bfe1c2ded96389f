#include "heap/heap.h"
#include "heap/sentinel.h"
#include "heap/slots.h"
#include "heap/tables.h"

typedef table_cell entry;

_Static_assert((1 << SLOTS_FIRST_BITS) % RUN_LENGTH == 0, "a run lies in one segment");

static struct slots entries;

uint32_t entry_table_extent(void)
{
    return entries.extent;
}

table_cell *entry_table_run(uint32_t first)
{
    return slots_find(&entries, first, sizeof(entry));
}

static void *entry_table_at(uint32_t slot)
{
    entry *found = slots_find(&entries, slot, sizeof *found);
    return found ? atomic_load(found) : NULL;
}

void entry_table_free(void)
{
    slots_free(&entries);
}

/* No lock is needed: a collection that has already marked its roots has marked the ref. */
bool heap_keep_entry(uint32_t slot, void *ref)
{
    entry *claimed = slots_claim(&entries, slot, sizeof *claimed);
    if (!claimed)
        return false;
    atomic_store_explicit(claimed, ref, memory_order_release);
    sentinel_note_addition(ref);
    return true;
}

void heap_release_entry(uint32_t slot)
{
    entry *found = slots_find(&entries, slot, sizeof *found);
    if (found)
        atomic_store_explicit(found, NULL, memory_order_release);
}

bool heap_entry_holds(uint32_t slot, const void *ref)
{
    return ref && entry_table_at(slot) == ref;
}

struct revelation {
    const uint32_t *slots;
    size_t count;
    void **refs;
};

static void *reveal(void *argument)
{
    const struct revelation *wanted = argument;
    for (size_t i = 0; i < wanted->count; i++)
        wanted->refs[i] = entry_table_at(wanted->slots[i]);
    return NULL;
}

void heap_reveal_entries(const uint32_t *slots, size_t count, void **refs)
{
    GC_call_with_alloc_lock(reveal, &(struct revelation){slots, count, refs});
}

void *heap_reveal_entry(uint32_t slot)
{
    void *ref = NULL;
    heap_reveal_entries(&slot, 1, &ref);
    return ref;
}
