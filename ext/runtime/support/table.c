/* A dense vector of rows, and a map from each key to its row. */
#include "runtime/support/table.h"

void *table_get(const struct table *table, uint64_t key)
{
    uint32_t row = map_get(&table->index, key);
    return row == MAP_ABSENT ? NULL : table->rows.at[row].value;
}

bool table_put(struct table *table, uint64_t key, void *value)
{
    uint32_t row = map_get(&table->index, key);
    if (row == MAP_ABSENT) {
        if (!vec_reserve(&table->rows, 1) || !map_put(&table->index, key, table->rows.count))
            return false;
        row = table->rows.count++;
    }
    table->rows.at[row] = (struct table_row){key, value};
    return true;
}

void table_remove(struct table *table, uint64_t key)
{
    uint32_t row = map_get(&table->index, key);
    if (row == MAP_ABSENT)
        return;
    map_remove(&table->index, key);
    vec_swap_remove(&table->rows, row);
    /* This needs no memory: the map has just lost a key. */
    if (row < table->rows.count)
        map_put(&table->index, table->rows.at[row].key, row);
}

void table_trim(struct table *table)
{
    vec_trim(&table->rows);
    map_trim(&table->index);
}

void table_free(struct table *table)
{
    vec_free(&table->rows);
    map_free(&table->index);
    *table = (struct table){0};
}
