/* A table beside the heap, with a fixed number of cells for each page that needs them. Objects
 * that lie together get cells that lie together, which a hash table of objects would not give. */
#ifndef DGC_HEAP_PAGES_H
#define DGC_HEAP_PAGES_H

#include "base/map.h"
#include "base/vec.h"

#define NO_CELL UINT32_MAX

enum {
    GRANULE_BYTES = 2 * sizeof(void *), /* libgc aligns objects to this */
    RECENT_PAGES = 2048,
};

/* All zeroes is an empty one. Its user chooses the size of a page, and numbers them from one. */
struct pages {
    u32_vec cells;
    struct map first_cells; /* by page number */
    struct recent_page {
        uintptr_t number;
        uint32_t first_cell;
    } recent[RECENT_PAGES];
};

static inline uintptr_t page_number(const void *address, size_t page_bytes)
{
    return (uintptr_t)address / page_bytes + 1;
}

static inline uint32_t granule_in_page(const void *address, size_t page_bytes)
{
    return (uint32_t)((uintptr_t)address % page_bytes / GRANULE_BYTES);
}

uint32_t pages_look_up(struct pages *pages, uintptr_t number);

/* The index in `cells` of the page's first cell, or NO_CELL if it has none. */
static inline uint32_t pages_find(struct pages *pages, uintptr_t number)
{
    const struct recent_page *recent = &pages->recent[number % RECENT_PAGES];
    return recent->number == number ? recent->first_cell : pages_look_up(pages, number);
}

/* Gives cells, all zero, to a page that has none. NO_CELL if memory is short. */
uint32_t pages_add(struct pages *pages, uintptr_t number, uint32_t cell_count);

void pages_free(struct pages *pages);

#endif
