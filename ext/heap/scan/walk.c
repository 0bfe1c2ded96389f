/* Tarjan's algorithm, with explicit stacks. When a strongly connected component is complete, all of
 * its objects take the node that is the union of its successors. */
#include "heap/scan/walk.h"

#include "heap/libgc.h"
#include "heap/scan/kinds.h"

/* The state of a granule. A visited object has OPEN plus its place among the open objects, or
 * CLOSED plus its node. For NO_NODE_REACHED that sum wraps, and comes to REACHES_NOTHING. */
#define UNKNOWN UINT32_C(0) /* only libgc can tell what lies here */
#define PLAIN UINT32_C(1)   /* the start of an unvisited object that is scanned word by word */
#define REACHES_NOTHING UINT32_C(2)
#define CLOSED UINT32_C(3)
#define OPEN (UINT32_C(1) << 31)

enum {
    PAGE_BYTES = 4096, /* need not be libgc's block size */
    SIZE_CELL =
        PAGE_BYTES / GRANULE_BYTES, /* after a page's states: the size of its PLAIN objects */
    SMALL_OBJECT_BYTES = PAGE_BYTES / 2,
    MOST_PREFETCHED = 8,
};

/* An object on the search path. It owns what lies above its bases in the two stacks. */
struct search_frame {
    uint32_t pointers_base, successors_base;
    uint32_t place, lowest_place; /* its own among the open objects, and the lowest it reaches */
};

struct walk {
    struct condensed *graph;
    uintptr_t heap_start, heap_size; /* no object lies outside */
    bool pages_are_uniform;          /* no page holds more than one of libgc's blocks */
    bool visit_failed;

    VEC(struct search_frame) path;
    VEC(void *) pointers; /* yet to follow */
    u32_vec successors;   /* the nodes that open objects point to */
    u32_vec open;         /* the cells of the objects whose component is not complete */

    struct pages states; /* for the pages where an unmarked object was met */
    struct address_set *dead_ends;
};

struct walk *walk_create(struct condensed *graph, struct address_set *dead_ends)
{
    struct walk *walk = mem_zeroed(1, sizeof *walk);
    if (!walk)
        return NULL;
    walk->graph = graph;
    walk->dead_ends = dead_ends;
    walk->heap_start = (uintptr_t)GC_least_plausible_heap_addr;
    walk->heap_size = (uintptr_t)GC_greatest_plausible_heap_addr - walk->heap_start;
    /* libgc's size map covers half a block. */
    walk->pages_are_uniform = GC_get_size_map_at(SMALL_OBJECT_BYTES) != (size_t)-1;
    /* The first frame belongs to no object. Its successors are the answer. */
    if (vec_push(&walk->path, (struct search_frame){0}))
        return walk;
    mem_free(walk);
    return NULL;
}

void walk_destroy(struct walk *walk)
{
    if (!walk)
        return;
    vec_free(&walk->path);
    vec_free(&walk->pointers);
    vec_free(&walk->successors);
    vec_free(&walk->open);
    pages_free(&walk->states);
    mem_free(walk);
}

/* ---- States ---- */

static inline uint32_t granule_of(const void *pointer)
{
    return granule_in_page(pointer, PAGE_BYTES);
}

static inline uint32_t first_state(struct walk *walk, const void *pointer)
{
    return pages_find(&walk->states, page_number(pointer, PAGE_BYTES));
}

/* The objects of a block are alike, so one tells of its neighbours. That saves asking libgc for
 * the base, kind and size of each. */
static void note_plain_objects(uint32_t *states, const void *object)
{
    size_t size;
    if (!kinds_scanned_by_words(GC_get_kind_and_size(object, &size)) || size > SMALL_OBJECT_BYTES)
        return;
    states[SIZE_CELL] = (uint32_t)size;
    for (size_t at = (uintptr_t)object % PAGE_BYTES % size; at + size <= PAGE_BYTES; at += size)
        states[at / GRANULE_BYTES] = PLAIN;
}

/* NULL if the page has no states yet. */
static inline const uint32_t *find_state(struct walk *walk, const void *pointer)
{
    uint32_t first = first_state(walk, pointer);
    return first == NO_CELL ? NULL : &walk->states.cells.at[first + granule_of(pointer)];
}

static uint32_t state_cell(struct walk *walk, const void *object)
{
    uint32_t first = first_state(walk, object);
    if (first == NO_CELL) {
        first = pages_add(&walk->states, page_number(object, PAGE_BYTES), SIZE_CELL + 1);
        if (first == NO_CELL)
            return NO_CELL;
        if (walk->pages_are_uniform)
            note_plain_objects(&walk->states.cells.at[first], object);
    }
    return first + granule_of(object);
}

bool walk_add_exit(struct walk *walk, uint32_t slot, const void *proxy)
{
    uint32_t cell = state_cell(walk, proxy);
    if (cell == NO_CELL)
        return false;
    walk->states.cells.at[cell] = CLOSED + walk->graph->exit_count;
    return condensed_add_exit(walk->graph, slot);
}

/* ---- Scanning an object ---- */

static inline bool scan_words(struct walk *walk, void *const *object, size_t size)
{
    const uintptr_t heap_start = walk->heap_start, heap_size = walk->heap_size;
    for (void *const *word = object; word != object + size / sizeof *word; word++) {
        void *pointer = *word;
        if ((uintptr_t)pointer - heap_start >= heap_size)
            continue;
        __builtin_prefetch(pointer);
        if (!vec_push(&walk->pointers, pointer))
            return false;
    }
    return true;
}

static void reach(void *context, void *pointer)
{
    struct walk *walk = context;
    walk->visit_failed |= !scan_words(walk, &pointer, sizeof pointer);
}

/* Pushes the object's pointers, or else gives the node that it reaches. */
static bool scan_by_kind(struct walk *walk, void *object, uint32_t *node)
{
    size_t size;
    struct scan_rule rule = kinds_rule(GC_get_kind_and_size(object, &size), object);
    switch (rule.method) {
    case SCAN_NOTHING:
        return true;
    case SCAN_WORDS:
        return scan_words(walk, object, size);
    case SCAN_VISITOR:
        rule.visitor(object, size, reach, walk);
        return !walk->visit_failed;
    default:
        return condensed_opaque(walk->graph, node);
    }
}

/* ---- The search ---- */

/* Records that the object at the end of the path points to one in this state. */
static inline bool note_edge(struct walk *walk, uint32_t state)
{
    if (state == REACHES_NOTHING)
        return true;
    struct search_frame *frame = &walk->path.at[walk->path.count - 1];
    if (state >= OPEN) {
        if (state - OPEN < frame->lowest_place)
            frame->lowest_place = state - OPEN;
        return true;
    }
    u32_vec *successors = &walk->successors;
    bool repeats = successors->count > frame->successors_base &&
                   successors->at[successors->count - 1] == state - CLOSED;
    return repeats || vec_push(successors, state - CLOSED);
}

/* The states of many pointers would each miss the cache in turn. */
static void prefetch_states(struct walk *walk, uint32_t pointers_base)
{
    for (uint32_t i = walk->pointers.count, left = MOST_PREFETCHED;
         i-- > pointers_base && left-- > 0;) {
        const uint32_t *state = find_state(walk, walk->pointers.at[i]);
        if (state)
            prefetch(state);
    }
}

/* Whether the pointer leads to an object whose component is complete, and if so to which node. */
static inline bool is_closed(struct walk *walk, const void *pointer, uint32_t *node)
{
    const uint32_t *found = find_state(walk, pointer);
    uint32_t state = found ? *found : UNKNOWN;
    *node = state - CLOSED;
    return state > PLAIN && state < OPEN;
}

static inline bool enter_object(struct walk *walk, void *object, uint32_t cell)
{
    uint32_t *state = &walk->states.cells.at[cell];
    uint32_t pointers_base = walk->pointers.count, node = NO_NODE_REACHED;
    if (!(*state == PLAIN ? scan_words(walk, object, state[SIZE_CELL - granule_of(object)])
                          : scan_by_kind(walk, object, &node)))
        return false;
    /* A mere wrapper, as of a proxy, needs no frame. */
    if (walk->pointers.count == pointers_base + 1 &&
        is_closed(walk, walk->pointers.at[pointers_base], &node))
        walk->pointers.count--;
    if (walk->pointers.count == pointers_base)
        return note_edge(walk, *state = CLOSED + node);

    if (walk->pointers.count > pointers_base + 2)
        prefetch_states(walk, pointers_base);

    uint32_t place = walk->open.count;
    struct search_frame frame = {pointers_base, walk->successors.count, place, place};
    *state = OPEN + place;
    return place < OPEN - 1 && vec_push(&walk->open, cell) && vec_push(&walk->path, frame);
}

static inline bool follow(struct walk *walk, void *pointer)
{
    uint32_t first = first_state(walk, pointer);
    uint32_t cell = first + granule_of(pointer);
    /* Anywhere in its first granule, so that tagged pointers are as quick. */
    void *object = (char *)pointer - (uintptr_t)pointer % GRANULE_BYTES;

    if (first == NO_CELL || walk->states.cells.at[cell] == UNKNOWN) {
        object = GC_base(pointer);
        if (!object || address_set_has(walk->dead_ends, object))
            return true;
        cell = state_cell(walk, object);
        if (cell == NO_CELL)
            return false;
    } else if (walk->states.cells.at[cell] == PLAIN && address_set_has(walk->dead_ends, object)) {
        return true;
    }
    uint32_t state = walk->states.cells.at[cell];
    return state <= PLAIN ? enter_object(walk, object, cell) : note_edge(walk, state);
}

/* Takes the successors above the base off their stack. */
static inline bool unite_successors(struct walk *walk, uint32_t base, uint32_t *node)
{
    uint32_t count = walk->successors.count - base;
    walk->successors.count = base;
    *node = count ? walk->successors.at[base] : NO_NODE_REACHED;
    return count <= 1 || condensed_unite(walk->graph, &walk->successors.at[base], count, node);
}

static inline bool leave_object(struct walk *walk)
{
    const struct search_frame frame = walk->path.at[--walk->path.count];
    if (frame.lowest_place < frame.place)
        return note_edge(walk, OPEN + frame.lowest_place); /* the parent inherits its successors */

    uint32_t node;
    if (!unite_successors(walk, frame.successors_base, &node))
        return false;
    for (uint32_t place = frame.place, end = walk->open.count; place < end; place++)
        walk->states.cells.at[walk->open.at[place]] = CLOSED + node;
    walk->open.count = frame.place;
    return note_edge(walk, CLOSED + node);
}

/* Makes dead ends of an object without pointers and its neighbours, exits apart. */
static bool note_data(struct walk *walk, char *object, size_t size)
{
    if (!walk->pages_are_uniform || size > SMALL_OBJECT_BYTES)
        return true;
    size_t offset = (uintptr_t)object % PAGE_BYTES;
    char *page = object - offset;
    for (size_t at = offset % size; at + size <= PAGE_BYTES; at += size) {
        uint32_t node;
        bool is_exit = is_closed(walk, page + at, &node) && node != NO_NODE_REACHED;
        if (!is_exit && !address_set_add(walk->dead_ends, page + at))
            return false;
    }
    return true;
}

bool walk_include(struct walk *walk, void *object)
{
    uint32_t node;
    size_t size;
    if (is_closed(walk, object, &node))
        return note_edge(walk, CLOSED + node);
    if (kinds_rule(GC_get_kind_and_size(object, &size), object).method == SCAN_NOTHING)
        return note_data(walk, object, size);
    if (!follow(walk, object))
        return false;
    while (walk->path.count > 1) {
        bool has_more = walk->pointers.count > walk->path.at[walk->path.count - 1].pointers_base;
        if (!(has_more ? follow(walk, walk->pointers.at[--walk->pointers.count])
                       : leave_object(walk)))
            return false;
    }
    return true;
}

void walk_forget_included(struct walk *walk)
{
    walk->successors.count = 0;
}

bool walk_take_union(struct walk *walk, uint32_t *node)
{
    return unite_successors(walk, 0, node);
}
