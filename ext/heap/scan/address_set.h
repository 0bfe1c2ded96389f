/* A set of objects, as one bit for each granule of the parts of the heap that hold any. */
#ifndef DGC_HEAP_ADDRESS_SET_H
#define DGC_HEAP_ADDRESS_SET_H

#include "heap/scan/pages.h"

enum {
    SET_PAGE_BYTES = 1 << 18,
    SET_CELL_BITS = 32,
    SET_CELL_BYTES = SET_CELL_BITS * GRANULE_BYTES, /* of the heap, that one cell covers */
};

/* All zeroes is an empty one. */
struct address_set {
    struct pages bits;
    u32_vec used_cells; /* those that are not zero, so that emptying costs no more than filling */
};

static inline uint32_t address_bit(const void *address)
{
    return UINT32_C(1) << granule_in_page(address, SET_PAGE_BYTES) % SET_CELL_BITS;
}

/* NO_CELL if the address's page has none. */
static inline uint32_t address_cell(struct address_set *set, const void *address)
{
    uint32_t first = pages_find(&set->bits, page_number(address, SET_PAGE_BYTES));
    return first == NO_CELL ? NO_CELL
                            : first + granule_in_page(address, SET_PAGE_BYTES) / SET_CELL_BITS;
}

/* Whether the address lies in the first granule of a member. */
static inline bool address_set_has(struct address_set *set, const void *address)
{
    uint32_t cell = address_cell(set, address);
    return cell != NO_CELL && (set->bits.cells.at[cell] & address_bit(address));
}

/* For a page's first member. NO_CELL if memory is short. */
uint32_t address_set_add_page(struct address_set *set, const void *address);

/* Sets these bits in the address's cell. False if memory is short, as for the next two. */
static inline bool address_set_add_bits(struct address_set *set, const void *address, uint32_t bits)
{
    uint32_t cell = address_cell(set, address);
    if (cell == NO_CELL)
        cell = address_set_add_page(set, address);
    if (cell == NO_CELL || (set->bits.cells.at[cell] == 0 && !vec_push(&set->used_cells, cell)))
        return false;
    set->bits.cells.at[cell] |= bits;
    return true;
}

static inline bool address_set_add(struct address_set *set, const void *object)
{
    return address_set_add_bits(set, object, address_bit(object));
}

/* Adds every object that libgc has marked. Needs the allocation lock. */
bool address_set_add_marked(struct address_set *set);

void address_set_empty(struct address_set *set);
void address_set_free(struct address_set *set);

#endif
