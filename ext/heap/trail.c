/* The queues of a trail, and the scan of one slice. */
#include "heap/trail.h"

#include "base/map.h"
#include "heap/libgc.h"
#include "heap/scan/address_set.h"

/* The kinds that every libgc has. */
enum {
    KIND_POINTER_FREE = 0,
    KIND_UNCOLLECTABLE = 2,
    KIND_POINTER_FREE_UNCOLLECTABLE = 3,
};

/* Effort is counted in words scanned. Following one misses the cache several times. */
enum {
    SLICE_EFFORT = 1 << 18,
    EFFORT_TO_FOLLOW = 32,
    EFFORT_TO_COPY = 1024,
};

enum {
    LEAST_PAGE_BYTES = 4096,
    WORDS_PER_COPY = 1 << 11,
};

struct lead {
    const void *pointer;
    uint32_t origin;
};

struct leads {
    VEC(struct lead) all;
    uint32_t next;
};

struct trail {
    struct map sought; /* the origin of each, by address */
    uint32_t missing;
    bool exhausted, admits_custom_kinds;

    struct address_set reached;
    struct leads roots;             /* words that have yet to be followed */
    struct leads level, next_level; /* objects to scan, by their distance from the roots */
    struct leads put_off;           /* objects of custom kinds */
    size_t words_scanned;           /* of the next object in `level` */
    long effort;                    /* that is left of this slice */

    safe_reader *read_safely;
    void *copy[WORDS_PER_COPY];
};

struct trail *trail_create(safe_reader *read_safely)
{
    struct trail *trail = mem_zeroed(1, sizeof *trail);
    if (trail)
        trail->read_safely = read_safely;
    return trail;
}

void trail_destroy(struct trail *trail)
{
    if (!trail)
        return;
    map_free(&trail->sought);
    address_set_free(&trail->reached);
    vec_free(&trail->roots.all);
    vec_free(&trail->level.all);
    vec_free(&trail->next_level.all);
    vec_free(&trail->put_off.all);
    mem_free(trail);
}

void trail_seek(struct trail *trail, const void *object)
{
    uint32_t before = trail->sought.count;
    trail->exhausted |= !map_put(&trail->sought, (uintptr_t)object, NO_ORIGIN);
    trail->missing += trail->sought.count - before;
}

void trail_avoid(struct trail *trail, const void *object)
{
    trail->exhausted |= !address_set_add(&trail->reached, object);
}

bool trail_has_ended(const struct trail *trail)
{
    return trail->missing == 0 || trail->exhausted;
}

uint32_t trail_origin_of(const struct trail *trail, const void *object)
{
    uint32_t origin = map_get(&trail->sought, (uintptr_t)object);
    return origin == MAP_ABSENT ? NO_ORIGIN : origin;
}

/* ---- Roots ---- */

static void add_lead(struct trail *trail, struct leads *leads, struct lead lead)
{
    trail->exhausted |= !vec_push(&leads->all, lead);
}

bool trail_may_follow(const void *word)
{
    return (uintptr_t)word >= (uintptr_t)GC_least_plausible_heap_addr &&
           (uintptr_t)word <= (uintptr_t)GC_greatest_plausible_heap_addr;
}

void trail_start_from(struct trail *trail, const void *word, uint32_t origin)
{
    add_lead(trail, &trail->roots, (struct lead){word, origin});
}

struct uncollectable_pass {
    struct trail *trail;
    uint32_t (*origin_of)(void *context, size_t size);
    void *context;
};

static void add_if_uncollectable(void *object, size_t size, void *argument)
{
    const struct uncollectable_pass *pass = argument;
    int kind = GC_get_kind_and_size(object, NULL);
    if ((kind == KIND_UNCOLLECTABLE || kind == KIND_POINTER_FREE_UNCOLLECTABLE) &&
        !address_set_has(&pass->trail->reached, object))
        trail_start_from(pass->trail, object, pass->origin_of(pass->context, size));
}

static void *enumerate(void *pass)
{
    GC_enumerate_reachable_objects_inner(add_if_uncollectable, pass);
    return NULL;
}

void trail_start_from_uncollectables(struct trail *trail,
                                     uint32_t (*origin_of)(void *context, size_t size),
                                     void *context)
{
    GC_call_with_alloc_lock(enumerate, &(struct uncollectable_pass){trail, origin_of, context});
}

void trail_admit_custom_kinds(struct trail *trail)
{
    trail->admits_custom_kinds = true;
}

/* ---- A slice ---- */

static void follow(struct trail *trail, struct lead lead)
{
    trail->effort -= EFFORT_TO_FOLLOW;
    lead.pointer = GC_base((void *)lead.pointer);
    if (!lead.pointer || address_set_has(&trail->reached, lead.pointer))
        return;
    trail_avoid(trail, lead.pointer);
    if (map_get(&trail->sought, (uintptr_t)lead.pointer) == NO_ORIGIN &&
        map_put(&trail->sought, (uintptr_t)lead.pointer, lead.origin))
        trail->missing--;

    int kind = GC_get_kind_and_size(lead.pointer, NULL);
    if (kind > KIND_POINTER_FREE_UNCOLLECTABLE && !trail->admits_custom_kinds)
        add_lead(trail, &trail->put_off, lead);
    else if (kind != KIND_POINTER_FREE && kind != KIND_POINTER_FREE_UNCOLLECTABLE)
        add_lead(trail, &trail->next_level, lead);
}

/* Gives whether it has come to the object's end. Since the last slice the object may have died, and
 * its memory may have been put to another use or unmapped. A large one may have a guard page where
 * libgc does not look, as a fiber's stack does, so it is read by way of a copy. */
static bool scan(struct trail *trail, struct lead object)
{
    void *const *words = object.pointer;
    const size_t count = GC_base((void *)words) == words ? GC_size(words) / sizeof *words : 0;
    if (trail->words_scanned >= count)
        return true;
    size_t part = count - trail->words_scanned;
    words += trail->words_scanned;
    if (count * sizeof *words >= LEAST_PAGE_BYTES) {
        part = part < WORDS_PER_COPY ? part : WORDS_PER_COPY;
        part =
            trail->read_safely((uintptr_t)words, trail->copy, part * sizeof *words) / sizeof *words;
        words = trail->copy;
        trail->effort -= EFFORT_TO_COPY;
    }
    for (size_t i = 0; i < part; i++)
        if (trail_may_follow(words[i]))
            follow(trail, (struct lead){words[i], object.origin});
    trail->effort -= (long)part;
    trail->words_scanned += part;
    return part == 0 || trail->words_scanned >= count;
}

static bool has_more(const struct leads *leads)
{
    return leads->next < leads->all.count;
}

/* False if there is none. */
static bool begin_level(struct trail *trail)
{
    bool resumes = !has_more(&trail->next_level) && trail->admits_custom_kinds;
    struct leads *source = resumes ? &trail->put_off : &trail->next_level;
    struct leads spent = {.all = trail->level.all};
    spent.all.count = 0;
    trail->level = *source;
    *source = spent;
    return has_more(&trail->level);
}

static void *run_slice(void *argument)
{
    struct trail *trail = argument;
    struct leads *roots = &trail->roots, *level = &trail->level;
    for (trail->effort = SLICE_EFFORT; trail->effort > 0 && !trail_has_ended(trail);) {
        if (has_more(roots)) {
            follow(trail, roots->all.at[roots->next++]);
        } else if (!has_more(level) && !begin_level(trail)) {
            break;
        } else if (scan(trail, level->all.at[level->next])) {
            level->next++;
            trail->words_scanned = 0;
            trail->effort--;
        }
    }
    return NULL;
}

bool trail_advance(struct trail *trail)
{
    GC_call_with_alloc_lock(run_slice, trail);
    return trail->effort < SLICE_EFFORT;
}
