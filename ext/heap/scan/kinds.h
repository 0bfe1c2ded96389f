/* How to find the pointers in an object, by its libgc kind. */
#ifndef DGC_HEAP_KINDS_H
#define DGC_HEAP_KINDS_H

#include <stdbool.h>

#include "heap/heap.h"

struct scan_rule {
    enum {
        SCAN_OPAQUE, /* it may reach anything */
        SCAN_NOTHING,
        SCAN_WORDS,
        SCAN_VISITOR,
    } method;
    heap_visitor visitor;
};

/* Finds out the numbers of libgc's own kinds. Allocates from libgc; false if memory is short. */
bool kinds_learn(void);

/* These need the allocation lock. The first tells if SCAN_WORDS is the rule for the whole kind. */
bool kinds_scanned_by_words(int kind);
struct scan_rule kinds_rule(int kind, const void *object);

#endif
