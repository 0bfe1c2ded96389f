/* A model of an object graph, built on the real libgc heap, and a brute-force judge of summaries.
 *
 * The judge takes libgc's own marks as the truth about what is rooted. So it is exact, even when a
 * stray pointer pins an object. The model lies in malloc memory, which libgc does not scan. */
#ifndef DGC_TESTS_HEAP_WORLD_H
#define DGC_TESTS_HEAP_WORLD_H

#include "base/vec.h"
#include "heap/heap.h"
#include "heap/libgc.h"
#include "unit/unit.h"

enum flavour {
    PLAIN,
    DEBUGGED,
    TYPED,
    TYPED_ARRAY,
    GCJ,
    DECLARED,  /* a custom kind, declared conservative */
    VISITED,   /* a custom kind with its pointers in malloc memory, and a visitor */
    FINALIZED, /* libgc marks what these point to, whether they are rooted or not */
    SCANNABLE_FLAVOURS,
    UNKNOWN = SCANNABLE_FLAVOURS, /* as VISITED, but the heap is told nothing */
    GCJ_PROCEDURE,                /* the same, by way of a gcj type */
    ORDERED_FINALIZER,            /* nothing may point to these two */
    UNORDERED_FINALIZER,
    DATA, /* these two are pointer-free */
    PROXY,
};

struct object {
    enum flavour flavour;
    u32_vec targets;
    void *pointer; /* as the program sees it */
    void *base, **fields;
    bool rooted, survived; /* in the last collection */
    uint32_t exit_slot, seen;
};

struct world {
    VEC(struct object) objects;
    u32_vec entries, exits, roots; /* objects, by slot */
    u32_vec toggles;               /* objects that the program holds by strong toggle-refs */
    void **root_array;
    uint32_t edge_count;
    uint64_t paths; /* from an entry to an isolated exit, in all that the judge has passed */
    enum survey_scope scope; /* for the collections that are not heap_collect's */
    _Atomic uint32_t wakes, surveys_charged;
    _Atomic uint32_t slices; /* times that marking stopped short and let the program run */

    /* What libgc did between the end of its marking and the end of a collection, with the world
     * running: calls of the root hook, and rescans of the heap after a mark stack overflow. */
    _Atomic uint32_t late_root_pushes, late_rescans;
    _Atomic uint32_t rescans; /* at any time */

    _Atomic uint32_t visits_elsewhere; /* calls of the visitor, other than on the main thread */
};

extern struct world world;

/* Runs the tests once in each of libgc's modes, each mode in a process of its own. A test starts
 * with a started heap and an empty model. */
int world_main(const struct CMUnitTest *tests, size_t count, int argc, char **argv);
void world_run(void **test);
#define WORLD_TEST(test) ((struct CMUnitTest){#test, world_run, NULL, NULL, (void *)(test)})

/* Starts the heap anew with an empty model. */
void world_restart(bool summaries);

/* Until a test asks for them, no collection comes between those that it makes. This collects. */
void world_let_libgc_collect(bool by_itself);

/* These change the model only, and return the object's number. */
uint32_t add_object(enum flavour flavour);
uint32_t add_entry(void);
uint32_t add_exit(void);
void add_edge(uint32_t from, uint32_t to);
void add_root(uint32_t object);
void add_toggle(uint32_t object);

/* Adds a list behind the object that is too deep for libgc's mark stack, and returns its end. */
uint32_t add_deep_list(uint32_t from, enum flavour flavour);

/* Has world_build add the model's toggle-refs before the heap starts, and so before its own. */
void world_put_sentinel_last(void);

/* Allocates the model and fills the heap's tables. */
void world_build(void);
void world_drop_roots(void); /* and the toggle-refs */

/* Begins a full collection and stops it after so many steps of marking. An incremental one can then
 * be finished. False if it needed no more steps than that. */
bool world_abandon_collection(unsigned steps);

/* The event hook that the heap finds in place. It fills in `rooted` and `survived`. */
void world_record_marks(GC_EventType event);

/* The toggle-ref hook that it finds. */
GC_ToggleRefStatus world_toggle(void *object);

/* Runs on a thread that then ends, and so leaves no stray pointer. It must not use cmocka. */
void without_trace(void (*function)(void *argument), void *argument);

/* Never the first object of a page, which libgc's own variables may point to. */
void *allocate_unpinned(size_t size);

/* What is wrong with the summary of the last collection, or NULL. */
const char *judge_summary(const struct summary *summary);

/* Whether all that the entries reach has survived the last collection. */
bool entries_are_intact(void);

/* Adds objects of every flavour, with edges, roots, toggle-refs and finalizers. */
void add_random_heap(uint64_t seed);

/* Judges a model that has been built, and again without its roots and its first entry. */
void judge_seed(uint64_t seed);

/* Collects, and returns a new summary that the judge has passed. */
struct summary *expect_summary(void);

#endif
