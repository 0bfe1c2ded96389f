/* The list of roots runs through collected objects, so libgc hears of each link that changes. */
#include "runtime/libgc/roots.h"

#include <stdatomic.h>

#include "runtime/libgc/libgc.h"

struct roots *_Atomic roots;

bool roots_create(void)
{
    if (roots)
        return true;
    struct roots *fresh = GC_malloc_uncollectable(sizeof *fresh), *none = NULL;
    if (!fresh)
        return false;
    list_init(&fresh->held);
    if (!atomic_compare_exchange_strong(&roots, &none, fresh))
        GC_free(fresh);
    return true;
}

static void note_neighbours(const struct link *previous, const struct link *next)
{
    note_store(&previous->next, next);
    note_store(&next->previous, previous);
}

void roots_hold(struct link *link)
{
    list_append(&roots->held, link);
    note_neighbours(link->previous, link);
    note_neighbours(link, link->next);
}

void roots_release(struct link *link)
{
    const struct link neighbours = *link;
    list_remove(link);
    if (neighbours.next)
        note_neighbours(neighbours.previous, neighbours.next);
}

void roots_release_all(void)
{
    for (struct link *link; (link = list_first(&roots->held));)
        roots_release(link);
}
