/* The loop of the marker, for the collecting thread and for each of its helpers. */
#include "heap/scan/marker.h"

#include <limits.h>
#include <stdatomic.h>

#include "heap/libgc.h"
#include "heap/scan/crew.h"

enum {
    WORD_BITS = sizeof(GC_word) * CHAR_BIT,
    CACHE_LINE = 64,
    QUEUE_LENGTH = 16,

    /* Kept free on the stack, so that what has been taken off it can always be put back. */
    SPARE_ROOM = QUEUE_LENGTH + 1,

    /* A region with more ways out than this, and fewer objects for each, is dense in exits. */
    FEW = 8,

    WORTH_HELPING = 20000, /* objects */
};

/* An entry of libgc's mark stack: an object that has just been marked, and how to scan it. */
struct gray_object {
    void *const *words;
    GC_word descriptor;
};

/* The first belongs to the collecting thread. */
static struct marker {
    /* First come `handed` objects, which are marked here but are for libgc to scan. The rest are
     * pointers that have yet to be followed. */
    _Alignas(CACHE_LINE) VEC(void *) stack;
    uint32_t handed;
    bool exhausted; /* memory ran out, so those pointers are left to libgc too */
    size_t marked;

    uintptr_t heap_start, heap_size; /* no object lies outside */
} markers[CREW_LIMIT];

static size_t marked_last_time;

/* What one call of marker_mark_and_include has marked. */
static struct {
    struct walk *walk; /* NULL at other times, and once memory has run out */
    struct address_set *dead_ends, objects;
    size_t ways_out;
} region;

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
    return !address_set_has(region.dead_ends, pointer) &&
           !address_set_has(&region.objects, pointer);
}

static void include(void *object)
{
    region.ways_out++;
    if (!walk_include(region.walk, object))
        region.walk = NULL;
}

/* For a pointer that gave the marker nothing to scan: one to a proxy, say, or to shared objects. */
static void note_edge(void *pointer)
{
    void *object = leads_out_of_region(pointer) ? GC_base(pointer) : NULL;
    if (object && (object == pointer || leads_out_of_region(object)))
        include(object);
}

/* ---- Scanning an object ---- */

static inline void push_words(struct marker *marker, void *const *words, size_t count)
{
    if (!vec_reserve(&marker->stack, count + SPARE_ROOM)) {
        marker->exhausted = true;
        return;
    }
    const uintptr_t heap_start = marker->heap_start, heap_size = marker->heap_size;
    void **stack = marker->stack.at;
    uint32_t top = marker->stack.count;
    for (size_t i = 0; i < count; i++) {
        void *word = words[i];
        if ((uintptr_t)word - heap_start <= heap_size)
            stack[top++] = word;
    }
    marker->stack.count = top;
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

/* Pushes the object's pointers. False if libgc has to scan it. */
static inline bool scan(struct marker *marker, void *const *words, GC_word descriptor)
{
    while ((descriptor & GC_DS_TAGS) == GC_DS_PER_OBJECT)
        descriptor = descriptor_in_object(words, descriptor);

    if ((descriptor & GC_DS_TAGS) == GC_DS_LENGTH) {
        push_words(marker, words, descriptor / sizeof *words);
    } else if ((descriptor & GC_DS_TAGS) == GC_DS_BITMAP) {
        for (GC_word bits = descriptor - GC_DS_BITMAP; bits != 0; bits <<= 1, words++)
            if (bits >> (WORD_BITS - 1))
                push_words(marker, words, 1);
    } else {
        if (region.walk)
            include((void *)words);
        return false;
    }
    return !marker->exhausted;
}

static void hand_back(struct marker *marker, void *object)
{
    void **stack = marker->stack.at;
    stack[marker->stack.count++] = object;
    stack[marker->stack.count - 1] = stack[marker->handed];
    stack[marker->handed++] = object;
}

/* libgc sets the mark, and describes the object if that leaves anything to scan. */
static inline void follow(struct marker *marker, void *pointer)
{
    struct gray_object gray[2];
    if (GC_mark_and_push(pointer, (void *)&gray[0], (void *)&gray[2], NULL) == (void *)&gray[0]) {
        if (region.walk)
            note_edge(pointer);
        return;
    }
    marker->marked++;
    if (region.walk && !address_set_add(&region.objects, gray[1].words))
        region.walk = NULL;
    if (!scan(marker, gray[1].words, gray[1].descriptor))
        hand_back(marker, (void *)gray[1].words);
}

/* Pointers wait in a short queue while their objects are fetched, so that cache misses overlap. */
static void drain(struct marker *marker)
{
    void *queue[QUEUE_LENGTH];
    unsigned first = 0, end = 0;
    while (!marker->exhausted) {
        for (; end - first < QUEUE_LENGTH && marker->stack.count > marker->handed; end++)
            prefetch(queue[end % QUEUE_LENGTH] = marker->stack.at[--marker->stack.count]);
        if (first == end)
            break;
        follow(marker, queue[first++ % QUEUE_LENGTH]);
    }
    while (first != end)
        marker->stack.at[marker->stack.count++] = queue[first++ % QUEUE_LENGTH];
}

static struct marker *ready_marker(unsigned member)
{
    struct marker *marker = &markers[member];
    marker->heap_start = (uintptr_t)GC_least_plausible_heap_addr;
    marker->heap_size = (uintptr_t)GC_greatest_plausible_heap_addr - marker->heap_start;
    return marker;
}

/* ---- One entry, for a summary ---- */

bool marker_mark_and_include(void *object, struct walk *walk, struct address_set *dead_ends)
{
    struct marker *marker = ready_marker(0);
    size_t marked_before = marker->marked;
    region.walk = walk;
    region.dead_ends = dead_ends;
    region.ways_out = 0;
    push_words(marker, &object, 1);
    drain(marker);
    address_set_empty(&region.objects);

    /* If a later entry leads into the region, the summary will have its exits twice. Where they
     * are many and walking it costs little more, that is done at once. */
    if (region.walk && region.ways_out > FEW &&
        marker->marked - marked_before < region.ways_out * FEW) {
        walk_forget_included(walk);
        include(object);
    }
    bool complete = region.walk && !marker->exhausted;
    region.walk = NULL;
    return complete;
}

/* ---- All entries, in any order ---- */

static struct {
    marker_source *read;
    uint32_t count;
    _Atomic uint64_t next;
} shares;

static void mark_shares(unsigned member)
{
    struct marker *marker = ready_marker(member);
    for (uint64_t first; (first = atomic_fetch_add(&shares.next, MARKER_SHARE)) < shares.count;) {
        void *objects[MARKER_SHARE];
        shares.read((uint32_t)first, objects);
        push_words(marker, objects, MARKER_SHARE);
        drain(marker);
    }
}

void marker_mark_all(uint32_t count, marker_source *read_share)
{
    shares.read = read_share;
    shares.count = count;
    shares.next = 0;
    if (marked_last_time < WORTH_HELPING)
        mark_shares(0);
    else
        crew_run(mark_shares);
}

/* ---- What is left for libgc ---- */

bool marker_is_done(void)
{
    for (unsigned member = 0; member < CREW_LIMIT; member++)
        if (markers[member].stack.count > 0 || markers[member].exhausted)
            return false;
    return true;
}

uint32_t marker_handed_count(void)
{
    uint32_t count = 0;
    for (unsigned member = 0; member < CREW_LIMIT; member++)
        count += markers[member].stack.count;
    return count;
}

/* libgc scans only what it marks itself. The others stay marked until their turn, or it would go
 * from one to the next. */
void *marker_hand_back(uint32_t index)
{
    for (const struct marker *marker = markers; marker != markers + CREW_LIMIT; marker++) {
        if (index < marker->handed)
            GC_clear_mark_bit(marker->stack.at[index]);
        if (index < marker->stack.count)
            return marker->stack.at[index];
        index -= marker->stack.count;
    }
    return NULL;
}

void marker_end(void)
{
    marked_last_time = 0;
    for (struct marker *marker = markers; marker != markers + CREW_LIMIT; marker++) {
        marked_last_time += marker->marked;
        vec_free(&marker->stack);
        *marker = (struct marker){0};
    }
    address_set_free(&region.objects);
    if (marked_last_time >= WORTH_HELPING)
        crew_request();
}
