/* A mutator that builds, uses, rewires and drops distributed structures at random. */
#ifndef DGC_SIM_RANDOM_PROGRAM_H
#define DGC_SIM_RANDOM_PROGRAM_H

#include "sim/world.h"

enum action {
    ACTION_ALLOCATE,
    ACTION_LINK,
    ACTION_UNLINK,
    ACTION_ROOT,
    ACTION_UNROOT,
    ACTION_GIVE,
    ACTION_CALL,
    ACTION_BUILD_RING,
    ACTION_MOVE_ROOT,
    ACTION_SPIN_ROOT,
    ACTION_PASS_ROOT,
    /* These go behind the barriers, or the oracle has to make allowances for them. */
    ACTION_ADD_FINALIZER,
    ACTION_READ_WEAK_LINK,
    ACTION_SET_FALSE_EDGE,
    ACTION_COUNT
};

void random_program_act(struct world *w, uint32_t node, enum action action);

/* Some node that is up, other than `except`; NOTHING if the search finds none. */
uint32_t random_node(struct world *w, uint32_t except);

#endif
