/* The handlers and tasks that are running, and where each thread stands among them.
 *
 * They may switch fibers, so a thread's activations need not end in the reverse of the order in
 * which they began. Nothing tells the library of a switch: it goes by the addresses of frames.
 *
 * With reentry=chain each activation has a mark. A call carries its lineage, the marks of those
 * that led to it in any process, by which an activation knows its own callbacks.
 *
 * All of this works in any state of the node. */
#ifndef DGC_RUNTIME_ACTIVATION_H
#define DGC_RUNTIME_ACTIVATION_H

#include "runtime/node/node.h"
#include "wire/record.h"

/* The lineage of a call that came through a node which does not pass lineages on. */
#define LINEAGE_LOST ((struct span){"\0\0\0\0\0\0\0", WIRE_MARK_SIZE})

/* What led to a call or a task. */
struct ancestry {
    uint64_t chain_depth; /* how many calls, across all processes */
    struct span lineage;
};

/* It does not lie on the stack, which a fiber may copy away or drop. Its owner fills in the first
 * group of fields, as far as they apply. */
struct activation {
    struct link link; /* among all, oldest first */
    struct ancestry ancestry;
    struct call *call; /* a handler's. Only code that runs inside that may follow it. */
    const void *object;
    VEC(const void *) arguments; /* the objects of this process among them */
    node_id caller;
    uint64_t request; /* a peer's */
    bool is_cancelled;

    struct serving *thread;
    const char *frame;
    uint32_t generation;
    uint32_t nesting; /* the activations on its stack, with itself */
    uint32_t loops;   /* its thread's, when it began */
    uint64_t moment;  /* when it began: see node_moment */
    uint64_t mark;    /* zero unless reentry=chain */
    uint64_t resumed; /* when it began, or one above it ended; kept only on a deep stack */
};

/* What a thread is in the middle of. */
struct serving {
    struct link link;             /* among the waiting threads */
    uint32_t count;               /* its activations, on all its stacks */
    struct activation *latest;    /* the last of them to begin */
    struct activation *innermost; /* the one that the running code is most likely inside */
    uint32_t nesting;             /* how many are surely on the present stack */
    bool is_idle;                 /* it is in the library only to serve, and runs nothing */
    uint64_t awaited;             /* while it waits: the request that it waits for, or zero */
    uint32_t loops;               /* how many loops of serving/wait.c it is in */
};

extern _Thread_local struct serving serving; /* this thread's */

extern struct activations {
    struct link all;
    struct link waiting; /* the threads that are waiting for work, as struct serving */
    uint32_t idle_threads;
    uint32_t serving_threads; /* those that are in a loop, whatever they are doing there */
} activations;

/* Brings `serving` up to date, after the program has had a chance to switch fibers. */
void serving_locate(void);

/* The innermost activation. NULL on a fiber, where that is only a guess, and in what runs inside
 * its waits with no activation of its own, such as a peer's event or a finalizer. */
const struct activation *serving_surely_inside(void);

void serving_set_idle(bool is_idle);

/* DGC_ERR_LIMIT if this stack may take no more. */
dgc_status serving_check_depth(void);

/* Whether the thread may start a call or a task, as far as re-entry goes. `ancestry` is NULL to ask
 * about all that no activation has caused. */
bool serving_admits(const struct serving *thread, const struct ancestry *ancestry);

/* Whether it passes over work that no idle thread will take: for a chain, or on a deep stack. */
bool serving_is_selective(const struct serving *thread);

/* Nothing that came before this moment, and is not admitted as a stranger, is admitted at all. */
uint64_t serving_admits_since(const struct serving *thread);

/* On a deep stack, when its innermost activation began. Otherwise UINT64_MAX. */
uint64_t serving_deep_since(const struct serving *thread);

/* When a deeply nested thread will stop passing over work, or NO_DEADLINE if it does not. */
uint64_t serving_held_back_until(const struct serving *thread);

/* That of whatever this thread causes now. The lineage may lie in `room`. */
struct ancestry serving_ancestry(char room[WIRE_MAX_LINEAGE]);

/* These go around the program's code, in the function that calls it. */
void activation_begin(struct activation *activation, const void *frame);
void activation_end(struct activation *activation);

/* The handler that is running a peer's call, or NULL. */
struct activation *activation_of(node_id caller, uint64_t request);

/* Forgets the threads that are not in the child. */
void activations_after_fork(void);

#endif
