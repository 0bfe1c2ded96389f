/* A hash set of local refs with linear probing, one word a bucket: the key is in the ref. A dead
 * ref's memory may be gone, so it leaves a tombstone, and the run is mended at the next rebuild.
 *
 * Objects that lie together get buckets that lie together, or every export and every step of the
 * sweep would miss the cache. A probe strides over such a neighbourhood, so it makes no long run.
 */
#include <string.h>

#include "base/map.h"
#include "base/memory.h"
#include "heap/heap.h"
#include "heap/scan/pages.h"
#include "heap/sentinel.h"
#include "heap/tables.h"

enum {
    FIRST_CAPACITY = 16,
    NEIGHBOURS = 256,
    STRIDE = NEIGHBOURS + 1, /* a prime that divides no capacity, so a probe reaches every bucket */
};

static char tombstone;

static struct export_table {
    void **buckets;
    uint32_t capacity;
    uint32_t living, used; /* used counts the tombstones too */
} exports;

static const void *object_of(const void *ref)
{
    return *(void *const *)ref;
}

static uint32_t advanced(const struct export_table *table, uint32_t index, uint32_t distance)
{
    index += distance;
    return index < table->capacity ? index : index % table->capacity;
}

static uint32_t home_of(const struct export_table *table, const void *object)
{
    uint32_t place = (uintptr_t)object / GRANULE_BYTES % NEIGHBOURS;
    uint64_t hash = scramble((uintptr_t)object - (uintptr_t)place * GRANULE_BYTES) >> 32;
    return advanced(table, (uint32_t)(hash * table->capacity >> 32), place);
}

static void insert(struct export_table *table, void *ref)
{
    uint32_t index = home_of(table, object_of(ref));
    while (table->buckets[index] && table->buckets[index] != &tombstone)
        index = advanced(table, index, STRIDE);
    table->used += !table->buckets[index];
    table->living++;
    table->buckets[index] = ref;
}

/* Leaves the table at most five eighths full. A capacity is a power of two, or three times one. */
static bool rebuild(void)
{
    if (exports.living > UINT32_MAX / 4)
        return false;
    struct export_table rebuilt = {.capacity = FIRST_CAPACITY};
    while (rebuilt.capacity / 8 * 5 < exports.living)
        rebuilt.capacity += rebuilt.capacity / (rebuilt.capacity % 3 == 0 ? 3 : 2);
    rebuilt.buckets = mem_zeroed(rebuilt.capacity, sizeof *rebuilt.buckets);
    if (!rebuilt.buckets)
        return false;
    for (uint32_t i = 0; i < exports.capacity; i++) {
        void *ref = export_table_at(i);
        if (ref)
            insert(&rebuilt, ref);
    }
    mem_free(exports.buckets);
    exports = rebuilt;
    return true;
}

uint32_t export_table_extent(void)
{
    return exports.capacity;
}

void *export_table_at(uint32_t index)
{
    void *ref = index < exports.capacity ? exports.buckets[index] : NULL;
    return ref != &tombstone ? ref : NULL;
}

void export_table_free(void)
{
    mem_free(exports.buckets);
    exports = (struct export_table){0};
}

void export_table_forget(void)
{
    if (exports.buckets)
        memset(exports.buckets, 0, exports.capacity * sizeof *exports.buckets);
    exports.living = exports.used = 0;
}

void export_table_sweep(void)
{
    struct survivors survivors = {0};
    for (uint32_t i = 0; i < exports.capacity; i++) {
        void *ref = export_table_at(i);
        if (ref && !survived(&survivors, ref)) {
            exports.buckets[i] = &tombstone;
            exports.living--;
        }
    }
    if (exports.capacity > FIRST_CAPACITY && exports.living < exports.capacity / 16)
        rebuild(); /* only to save memory, so it may fail */
}

/* The bucket of the object's living ref, or NULL. */
static void **bucket_of(const void *object)
{
    sentinel_check_weak_tables();
    if (!exports.living)
        return NULL;
    for (uint32_t index = home_of(&exports, object);; index = advanced(&exports, index, STRIDE)) {
        void *ref = exports.buckets[index];
        if (!ref)
            return NULL;
        if (ref != &tombstone && object_of(ref) == object)
            return &exports.buckets[index];
    }
}

static void *find(void *object)
{
    void **bucket = bucket_of(object);
    return bucket ? *bucket : NULL;
}

static void *add(void *ref)
{
    void *earlier = find(*(void **)ref);
    if (earlier)
        return earlier;
    if (exports.used >= exports.capacity / 4 * 3 && !rebuild())
        return NULL;
    insert(&exports, ref);
    sentinel_note_addition(ref);
    return ref;
}

static void *withdraw(void *ref)
{
    void **bucket = bucket_of(object_of(ref));
    if (bucket && *bucket == ref) {
        *bucket = &tombstone;
        exports.living--;
    }
    *(void **)ref = NULL;
    return NULL;
}

void *heap_find_export(const void *object)
{
    return GC_call_with_alloc_lock(find, (void *)object);
}

void *heap_add_export(void *ref)
{
    return GC_call_with_alloc_lock(add, ref);
}

void heap_remove_export(void *ref)
{
    GC_call_with_alloc_lock(withdraw, ref);
}
