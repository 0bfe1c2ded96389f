#include "base/vec.h"

enum {
    FIRST_CAPACITY = 4,
    LARGE_BYTES =
        1 << 20, /* realloc remaps such a block and copies nothing, so it can grow slowly */
};

void *vec_grow(void *block, uint32_t *capacity, size_t needed, size_t element_size)
{
    size_t step = *capacity / (*capacity * element_size < LARGE_BYTES ? 2 : 16);
    size_t wanted = *capacity ? *capacity + step : FIRST_CAPACITY;
    if (wanted < needed)
        wanted = needed;
    void *grown = wanted < UINT32_MAX ? mem_resize(block, wanted, element_size) : NULL;
    if (!grown)
        return block;
    *capacity = (uint32_t)wanted;
    return grown;
}

void *vec_shrink(void *block, uint32_t *capacity, size_t count, size_t element_size)
{
    size_t wanted = 2 * count + FIRST_CAPACITY;
    void *shrunk = wanted < *capacity / 4 ? mem_resize(block, wanted, element_size) : NULL;
    if (!shrunk)
        return block;
    *capacity = (uint32_t)wanted;
    return shrunk;
}
