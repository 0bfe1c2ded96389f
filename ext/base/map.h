/* A hash table from 64-bit keys to 32-bit indices. All zeroes is an empty one.
 *
 * It takes 12 bytes a bucket and growth can fail. uthash takes 56 bytes an item, too much at a
 * million references, and GLib aborts when memory is short. */
#ifndef DGC_BASE_MAP_H
#define DGC_BASE_MAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAP_ABSENT UINT32_MAX

struct map {
    struct map_bucket *buckets;
    uint32_t count, capacity;
};

/* The value stored under key, or MAP_ABSENT. */
uint32_t map_get(const struct map *map, uint64_t key);

/* Adds or replaces. The value must not be MAP_ABSENT. False if memory is short, which cannot
 * happen for as many new keys as map_reserve last made room for. */
bool map_put(struct map *map, uint64_t key, uint32_t value);
bool map_reserve(struct map *map, size_t extra);

void map_remove(struct map *map, uint64_t key);

/* Gives back the memory of a map that has become much smaller. Room that was reserved goes. */
void map_trim(struct map *map);

/* Steps through the values, from *cursor == 0, until MAP_ABSENT. The map must not change. */
uint32_t map_next(const struct map *map, uint32_t *cursor);

void map_free(struct map *map);

/* Spreads every bit of a number over all 64. */
static inline uint64_t scramble(uint64_t number)
{
    number = (number ^ (number >> 32)) * UINT64_C(0xd6e8feb86659fd93);
    number = (number ^ (number >> 32)) * UINT64_C(0xd6e8feb86659fd93);
    return number ^ (number >> 32);
}

#endif
