/* Pointers by 64-bit key. All zeroes is an empty one. */
#ifndef DGC_RUNTIME_TABLE_H
#define DGC_RUNTIME_TABLE_H

#include "base/map.h"
#include "base/vec.h"

struct table_row {
    uint64_t key;
    void *value;
};

/* Removal moves the last row into the gap, so a loop that removes must run backwards. */
struct table {
    VEC(struct table_row) rows;
    struct map index;
};

void *table_get(const struct table *table, uint64_t key);

/* Adds or replaces. False if memory is short, which cannot happen when replacing. */
bool table_put(struct table *table, uint64_t key, void *value);

void table_remove(struct table *table, uint64_t key);

/* Does not free the values. */
void table_trim(struct table *table); /* as vec_trim */
void table_free(struct table *table);

#endif
