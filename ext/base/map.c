/* Linear probing. Removal shifts the rest of the run back, so there are no tombstones.
 *
 * Keys often come in sequence, and a large table misses the cache on each that it scatters. So the
 * buckets are stored transposed: the probe order is cut into LANES equal parts, which lie
 * interleaved, and keys that differ only in their lowest bits start side by side. */
#include "base/map.h"

#include "base/memory.h"

struct map_bucket {
    uint32_t key_low, key_high; /* in halves, so that a bucket needs no padding */
    uint32_t value_plus_one;    /* zero: the bucket is empty */
};

enum {
    FIRST_CAPACITY = 8,
    LANES = 64,
    LEAST_TRANSPOSED = 1 << 12,
};

static uint64_t key_of(const struct map_bucket *bucket)
{
    return (uint64_t)bucket->key_high << 32 | bucket->key_low;
}

static inline uint32_t home_of(const struct map *map, uint64_t key)
{
    uint64_t home = map->capacity < LEAST_TRANSPOSED
                        ? scramble(key)
                        : scramble(key / LANES) + key % LANES * (map->capacity / LANES);
    return (uint32_t)home & (map->capacity - 1);
}

/* By its place in the probe order. */
static inline struct map_bucket *bucket_at(const struct map *map, uint32_t index)
{
    if (map->capacity < LEAST_TRANSPOSED)
        return &map->buckets[index];
    uint32_t lane_length = map->capacity / LANES;
    return &map->buckets[(index & (lane_length - 1)) * LANES +
                         (index >> __builtin_ctz(lane_length))];
}

/* The place of the bucket that holds the key, or of the empty one where it belongs. */
static uint32_t place_of(const struct map *map, uint64_t key)
{
    uint32_t index = home_of(map, key);
    while (bucket_at(map, index)->value_plus_one && key_of(bucket_at(map, index)) != key)
        index = (index + 1) & (map->capacity - 1);
    return index;
}

static inline struct map_bucket *probe(const struct map *map, uint64_t key)
{
    if (map->capacity >= LEAST_TRANSPOSED)
        return bucket_at(map, place_of(map, key));
    /* The same, for the small tables that every call looks up several times. */
    uint32_t index = home_of(map, key);
    while (map->buckets[index].value_plus_one && key_of(&map->buckets[index]) != key)
        index = (index + 1) & (map->capacity - 1);
    return &map->buckets[index];
}

uint32_t map_get(const struct map *map, uint64_t key)
{
    return map->count ? probe(map, key)->value_plus_one - 1 : MAP_ABSENT;
}

static bool rebuild(struct map *map, size_t needed)
{
    struct map built = {.count = map->count, .capacity = FIRST_CAPACITY};
    while (needed > (size_t)built.capacity / 4 * 3)
        built.capacity *= 2;
    built.buckets = mem_zeroed(built.capacity, sizeof *built.buckets);
    if (!built.buckets)
        return false;
    for (uint32_t i = 0; i < map->capacity; i++)
        if (map->buckets[i].value_plus_one)
            *probe(&built, key_of(&map->buckets[i])) = map->buckets[i];
    mem_free(map->buckets);
    *map = built;
    return true;
}

bool map_reserve(struct map *map, size_t extra)
{
    if (extra > UINT32_MAX / 4 - map->count)
        return false;
    size_t needed = map->count + extra;
    return needed <= (size_t)map->capacity / 4 * 3 || rebuild(map, needed);
}

void map_trim(struct map *map)
{
    if (map->count + FIRST_CAPACITY < map->capacity / 8)
        (void)rebuild(map, 2 * (size_t)map->count);
}

bool map_put(struct map *map, uint64_t key, uint32_t value)
{
    if (!map_reserve(map, 1) && map_get(map, key) == MAP_ABSENT)
        return false;
    struct map_bucket *bucket = probe(map, key);
    if (!bucket->value_plus_one)
        map->count++;
    *bucket = (struct map_bucket){(uint32_t)key, (uint32_t)(key >> 32), value + 1};
    return true;
}

void map_remove(struct map *map, uint64_t key)
{
    if (map->count == 0)
        return;
    uint32_t mask = map->capacity - 1;
    uint32_t gap = place_of(map, key);
    if (!bucket_at(map, gap)->value_plus_one)
        return;
    for (uint32_t i = (gap + 1) & mask; bucket_at(map, i)->value_plus_one; i = (i + 1) & mask) {
        uint32_t displacement = (i - home_of(map, key_of(bucket_at(map, i)))) & mask;
        if (displacement >= ((i - gap) & mask)) {
            *bucket_at(map, gap) = *bucket_at(map, i);
            gap = i;
        }
    }
    bucket_at(map, gap)->value_plus_one = 0;
    map->count--;
}

uint32_t map_next(const struct map *map, uint32_t *cursor)
{
    while (*cursor < map->capacity) {
        uint32_t stored = map->buckets[(*cursor)++].value_plus_one;
        if (stored)
            return stored - 1;
    }
    return MAP_ABSENT;
}

void map_free(struct map *map)
{
    mem_free(map->buckets);
    *map = (struct map){0};
}
