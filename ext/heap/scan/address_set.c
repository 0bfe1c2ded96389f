/* Growing an address set, and filling one from libgc's marks. */
#include "heap/scan/address_set.h"

#include "heap/libgc.h"

uint32_t address_set_add_page(struct address_set *set, const void *address)
{
    pages_add(&set->bits, page_number(address, SET_PAGE_BYTES), SET_PAGE_BYTES / SET_CELL_BYTES);
    return address_cell(set, address);
}

/* Objects come in the order of their addresses, so most share a cell with the one before. */
struct enumeration {
    struct address_set *set;
    const void *first; /* of those whose bits have yet to be stored */
    uint32_t bits;
    bool failed;
};

static void store_bits(struct enumeration *seen)
{
    if (seen->bits != 0 && !seen->failed)
        seen->failed = !address_set_add_bits(seen->set, seen->first, seen->bits);
    seen->bits = 0;
}

static void note_marked(void *object, size_t size, void *context)
{
    (void)size;
    struct enumeration *seen = context;
    if (((uintptr_t)object ^ (uintptr_t)seen->first) >= SET_CELL_BYTES) {
        store_bits(seen);
        seen->first = object;
    }
    seen->bits |= address_bit(object);
}

bool address_set_add_marked(struct address_set *set)
{
    struct enumeration seen = {.set = set};
    GC_enumerate_reachable_objects_inner(note_marked, &seen);
    store_bits(&seen);
    return !seen.failed;
}

void address_set_empty(struct address_set *set)
{
    VEC_EACH (cell, &set->used_cells)
        set->bits.cells.at[*cell] = 0;
    set->used_cells.count = 0;
}

void address_set_free(struct address_set *set)
{
    pages_free(&set->bits);
    vec_free(&set->used_cells);
}
