/* The slow path of finding a page, and adding one. */
#include "heap/scan/pages.h"

#include <string.h>

static uint32_t remember(struct pages *pages, uintptr_t number, uint32_t first_cell)
{
    pages->recent[number % RECENT_PAGES] = (struct recent_page){number, first_cell};
    return first_cell;
}

uint32_t pages_look_up(struct pages *pages, uintptr_t number)
{
    uint32_t first = map_get(&pages->first_cells, number);
    return remember(pages, number, first == MAP_ABSENT ? NO_CELL : first);
}

uint32_t pages_add(struct pages *pages, uintptr_t number, uint32_t cell_count)
{
    uint32_t first = pages->cells.count;
    if (!vec_reserve(&pages->cells, cell_count) || !map_put(&pages->first_cells, number, first))
        return NO_CELL;
    memset(&pages->cells.at[first], 0, cell_count * sizeof *pages->cells.at);
    pages->cells.count += cell_count;
    return remember(pages, number, first);
}

void pages_free(struct pages *pages)
{
    vec_free(&pages->cells);
    map_free(&pages->first_cells);
    memset(pages->recent, 0, sizeof pages->recent);
}
