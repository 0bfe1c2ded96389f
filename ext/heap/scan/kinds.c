/* The scanning rule of each kind: libgc's own, and those that the program declares. */
#include "heap/scan/kinds.h"

#include "heap/libgc.h"

enum {
    KIND_POINTER_FREE = 0,
    KIND_NORMAL = 1,
    KIND_LIMIT = 256, /* libgc keeps a kind in one byte */

    /* A shorter typed array would get a plain descriptor, and not the array kind. */
    LONG_ARRAY = 128,
};

static struct scan_rule rules[KIND_LIMIT] = {
    [KIND_POINTER_FREE] = {SCAN_NOTHING, NULL},
    [KIND_NORMAL] = {SCAN_WORDS, NULL},
};
static struct scan_rule rule_for_others;

struct declaration {
    struct scan_rule *place;
    struct scan_rule rule;
};

static void *declare(void *argument)
{
    const struct declaration *declaration = argument;
    *declaration->place = declaration->rule;
    return NULL;
}

bool heap_declare_kind(int kind, heap_visitor visitor)
{
    if (kind < HEAP_OTHER_KINDS || kind >= KIND_LIMIT)
        return false;
    struct declaration declaration = {
        .place = kind == HEAP_OTHER_KINDS ? &rule_for_others : &rules[kind],
        .rule = {visitor ? SCAN_VISITOR : SCAN_WORDS, visitor},
    };
    GC_call_with_alloc_lock(declare, &declaration);
    heap_outdate_summary();
    return true;
}

static bool learn_from(void *sample)
{
    return sample && heap_declare_kind(GC_get_kind_and_size(GC_base(sample), NULL), NULL);
}

static void finalize_sample(void *sample, void *data)
{
    (void)sample;
    (void)data;
}

/* libgc numbers these kinds on first use and does not publish the numbers. */
bool kinds_learn(void)
{
    static const struct GC_finalizer_closure finalizer = {finalize_sample, NULL};
    const GC_word second_word_only = 2;
    const size_t size = 2 * sizeof(GC_word);
    GC_descr layout = GC_make_descriptor(&second_word_only, 2);

    GC_init_finalized_malloc();
    return learn_from(GC_malloc_explicitly_typed(size, layout)) &&
           learn_from(GC_calloc_explicitly_typed(LONG_ARRAY, size, layout)) &&
           learn_from(GC_finalized_malloc(size, &finalizer));
}

/* A gcj object starts with its type, whose second word is the mark descriptor. A length or a bitmap
 * keeps to the object, but a procedure may look anywhere. */
static bool gcj_marks_by_procedure(int kind, const void *object)
{
    if (GC_gcj_debug_kind == GC_gcj_kind)
        return false; /* libgc was told to ignore the types */
    if (kind == GC_gcj_debug_kind)
        object = GC_USR_PTR_FROM_BASE(object);

    GC_word *type = *(GC_word *const *)object;
    bool type_is_freed = GC_is_heap_ptr(type) && !GC_base(type); /* so the object is dead too */
    return type && !type_is_freed && (type[1] & GC_DS_TAGS) >= GC_DS_PROC;
}

bool kinds_scanned_by_words(int kind)
{
    return rules[kind].method == SCAN_WORDS;
}

struct scan_rule kinds_rule(int kind, const void *object)
{
    if (rules[kind].method != SCAN_OPAQUE)
        return rules[kind];
    if ((kind == GC_gcj_kind || kind == GC_gcj_debug_kind) && !gcj_marks_by_procedure(kind, object))
        return rules[KIND_NORMAL];
    return rule_for_others;
}
