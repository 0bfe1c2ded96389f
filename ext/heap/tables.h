/* The entry, exit and export tables, as the hooks see them. They lie in malloc memory, where libgc
 * does not look. Everything here needs the allocation lock. */
#ifndef DGC_HEAP_TABLES_H
#define DGC_HEAP_TABLES_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "heap/libgc.h"

/* Each table reads as an array of pointers, NULL where it has a gap. Passes over it go a run at a
 * time: one starts at each multiple of RUN_LENGTH below the extent, and is always whole. */
enum {
    RUN_LENGTH = 64
};

typedef _Atomic(void *) table_cell;

/* The low bits of an entry's cell count the surveys for which it is still taken to be in use. */
#define USE_BITS ((uintptr_t)3)

static inline void *cell_object(void *cell)
{
    return (void *)((uintptr_t)cell & ~USE_BITS) /* NOLINT(performance-no-int-to-ptr) */;
}

uint32_t entry_table_extent(void);
table_cell *entry_table_run(uint32_t first);
void *entry_table_used_at(uint32_t slot);   /* NULL unless the entry is in use */
void entry_table_forget_uses(bool at_once); /* or else by one survey's worth */
void entry_table_free(void);

uint32_t exit_table_extent(void);
table_cell *exit_table_run(uint32_t first);
void *exit_table_at(uint32_t slot); /* NULL beyond the extent */
void exit_table_free(void);

/* This one is a hash table, which is read a bucket at a time. */
uint32_t export_table_extent(void);
void *export_table_at(uint32_t index);
void export_table_free(void);

/* At the end of a collection, these drop what did not survive it. */
void exit_table_sweep(void (*died)(uint32_t slot, const void *proxy));
void export_table_sweep(void);

/* These drop everything, with no notice and without touching the GC heap or malloc. */
void exit_table_forget(void);
void export_table_forget(void);

/* For the end of a collection, when libgc has already freed the blocks with no survivor. Their
 * marks may not be read, so this remembers which pages were found in use. It starts as all zeroes.
 */
struct survivors {
    uintptr_t pages[64];
};

static inline bool survived(struct survivors *survivors, void *object)
{
    const uintptr_t least_block = 512, page = (uintptr_t)object / least_block;
    uintptr_t *known = &survivors->pages[page % (sizeof survivors->pages / sizeof page)];
    if (*known != page && !GC_base(object))
        return false;
    *known = page;
    return GC_is_marked(object);
}

#endif
