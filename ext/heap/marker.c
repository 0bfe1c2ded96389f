#include "heap/marker.h"

#include <limits.h>

#include "heap/kinds.h"
#include "heap/libgc.h"

enum {
    WORD_BITS = sizeof(GC_word) * CHAR_BIT,
    QUEUE_LENGTH = 8,

    /* A region with more ways out than this, and fewer objects for each, is dense in exits. */
    FEW = 8,

    /* Kept free on the stack, so that what has been taken off it can always be put back. */
    SPARE_ROOM = QUEUE_LENGTH + 1,
};

/* An entry of libgc's mark stack: an object that has just been marked, and how to scan it. */
struct gray_object {
    void *const *words;
    GC_word descriptor;
};

static struct marker {
    /* First come `handed` objects, which are marked here but are for libgc to scan. The rest are
     * pointers that have yet to be followed. */
    VEC(void *) stack;
    uint32_t handed;
    bool exhausted; /* memory ran out, so those pointers are left to libgc too */

    uintptr_t heap_start, heap_size; /* no object lies outside */

    /* While there is a walk to tell, the region is what the present call has marked. */
    struct walk *walk;
    struct address_set *dead_ends, region;
    size_t objects, ways_out; /* of the region */
} marker;

/* Has libgc mark the object. True, with gray[1] filled in, if that leaves anything to scan. */
static inline bool mark(void *pointer, struct gray_object gray[static 2])
{
    struct GC_ms_entry *top = (void *)&gray[0], *limit = (void *)&gray[2];
    return GC_mark_and_push(pointer, top, limit, NULL) != top;
}

bool marker_fits_libgc(void *sample)
{
    struct gray_object gray[8] = {0};
    bool was_marked = GC_is_marked(sample);
    GC_clear_mark_bit(sample);
    void *top = GC_mark_and_push(sample, (void *)&gray[0], (void *)&gray[4], NULL);
    if (!was_marked)
        GC_clear_mark_bit(sample);
    return top == &gray[1] && gray[1].words == sample && gray[1].descriptor > 0 &&
           gray[1].descriptor <= GC_size(sample);
}

/* ---- Telling the walk ---- */

static inline bool leads_out_of_region(const void *pointer)
{
    return !address_set_has(&marker.region, pointer) && !address_set_has(marker.dead_ends, pointer);
}

static void include(void *object)
{
    marker.ways_out++;
    if (marker.walk && !walk_include(marker.walk, object))
        marker.walk = NULL;
}

/* For a pointer that gave the marker nothing to scan: one to a proxy, say, or to shared objects. */
static void note_edge(void *pointer)
{
    void *object = leads_out_of_region(pointer) ? GC_base(pointer) : NULL;
    if (object && (object == pointer || leads_out_of_region(object)))
        include(object);
}

/* ---- Scanning an object ---- */

static inline bool make_room(size_t count)
{
    if (!vec_reserve(&marker.stack, count + SPARE_ROOM))
        marker.exhausted = true;
    return !marker.exhausted;
}

static inline void push_words(void *const *words, size_t count)
{
    if (!make_room(count))
        return;
    const uintptr_t heap_start = marker.heap_start, heap_size = marker.heap_size;
    void **top = &marker.stack.at[marker.stack.count];
    for (size_t i = 0; i < count; i++) {
        *top = words[i];
        top += (uintptr_t)words[i] - heap_start <= heap_size;
    }
    marker.stack.count = (uint32_t)(top - marker.stack.at);
}

static void reach(void *context, void *pointer)
{
    (void)context;
    push_words(&pointer, 1);
}

static void scan_in_place_of_procedure(void *object)
{
    size_t size;
    struct scan_rule rule = kinds_rule(GC_get_kind_and_size(object, &size), object);
    if (rule.method == SCAN_OPAQUE)
        include(object);
    if (rule.method == SCAN_VISITOR)
        rule.visitor(object, size, reach, NULL);
    else
        push_words(object, size / sizeof(void *));
}

/* gc_mark.h gives the format. A negative offset leads into the object's type. */
static GC_word descriptor_in_object(void *const *words, GC_word descriptor)
{
    intptr_t offset = (intptr_t)(descriptor - GC_DS_PER_OBJECT);
    if (offset >= 0)
        return *(const GC_word *)((const char *)words + offset);
    const char *type = *words;
    return type ? *(const GC_word *)(type - offset - GC_INDIR_PER_OBJ_BIAS) : 0;
}

/* Pushes the object's pointers. False if libgc has to scan it as well. */
static inline bool scan(void *const *words, GC_word descriptor)
{
    while ((descriptor & GC_DS_TAGS) == GC_DS_PER_OBJECT)
        descriptor = descriptor_in_object(words, descriptor);

    if ((descriptor & GC_DS_TAGS) == GC_DS_LENGTH) {
        push_words(words, descriptor / sizeof *words);
    } else if ((descriptor & GC_DS_TAGS) == GC_DS_BITMAP) {
        for (GC_word bits = descriptor - GC_DS_BITMAP; bits != 0; bits <<= 1, words++)
            if (bits >> (WORD_BITS - 1))
                push_words(words, 1);
    } else {
        scan_in_place_of_procedure((void *)words);
        return false;
    }
    return !marker.exhausted;
}

static void hand_back(void *object)
{
    void **stack = marker.stack.at;
    stack[marker.stack.count++] = object;
    stack[marker.stack.count - 1] = stack[marker.handed];
    stack[marker.handed++] = object;
}

static inline void follow(void *pointer)
{
    struct gray_object gray[2];
    if (!mark(pointer, gray)) {
        if (marker.walk)
            note_edge(pointer);
        return;
    }
    marker.objects++;
    if (marker.walk && !address_set_add(&marker.region, gray[1].words))
        marker.walk = NULL;
    if (!scan(gray[1].words, gray[1].descriptor))
        hand_back((void *)gray[1].words);
}

/* Pointers wait in a short queue while their objects are fetched, so that cache misses overlap. */
void marker_mark(void *object)
{
    void *queue[QUEUE_LENGTH];
    unsigned first = 0, end = 0;
    marker.heap_start = (uintptr_t)GC_least_plausible_heap_addr;
    marker.heap_size = (uintptr_t)GC_greatest_plausible_heap_addr - marker.heap_start;
    reach(NULL, object);
    while (!marker.exhausted) {
        for (; end - first < QUEUE_LENGTH && marker.stack.count > marker.handed; end++)
            prefetch(queue[end % QUEUE_LENGTH] = marker.stack.at[--marker.stack.count]);
        if (first == end)
            break;
        follow(queue[first++ % QUEUE_LENGTH]);
    }
    while (first != end)
        marker.stack.at[marker.stack.count++] = queue[first++ % QUEUE_LENGTH];
}

bool marker_mark_and_include(void *object, struct walk *walk, struct address_set *dead_ends)
{
    marker.walk = walk;
    marker.dead_ends = dead_ends;
    marker.objects = marker.ways_out = 0;
    marker_mark(object);
    address_set_empty(&marker.region);
    /* If a later entry leads into the region, the summary will have its exits twice. Where they
     * are many and walking it costs little more, that is done at once. */
    if (marker.walk && marker.ways_out > FEW && marker.objects < marker.ways_out * FEW) {
        walk_forget_included(walk);
        include(object);
    }
    bool complete = marker.walk && !marker.exhausted;
    marker.walk = NULL;
    return complete;
}

/* ---- What is left for libgc ---- */

uint32_t marker_handed_count(void)
{
    return marker.stack.count;
}

/* libgc scans only what it marks itself. The others stay marked until their turn, or it would go
 * from one to the next. */
void *marker_hand_back(uint32_t index)
{
    if (index < marker.handed)
        GC_clear_mark_bit(marker.stack.at[index]);
    return index < marker.stack.count ? marker.stack.at[index] : NULL;
}

void marker_free(void)
{
    vec_free(&marker.stack);
    address_set_free(&marker.region);
    marker = (struct marker){0};
}
