/* Tasks: what is to happen when a future is done, or the caller of a deferred call goes.
 *
 * A task lies in malloc memory, so that any thread can make it due. It belongs to the request or
 * the deferral that it waits on, then to the queue here, then to the thread that runs it. */
#ifndef DGC_RUNTIME_TASK_H
#define DGC_RUNTIME_TASK_H

#include "runtime/calls/activation.h"

/* A root, for as long as its task lasts. */
struct belongings {
    struct link link;
    void *context;
    dgc_future *future; /* the one that it follows, if any */
};

struct task {
    struct link link; /* among a request's followers, or those that are due */
    struct belongings *belongings;

    /* [mutator] Takes the task, when its future is done. It must keep the lock. */
    void (*follow)(struct task *task);

    /* Without the lock, on a serving thread, once the task is due. */
    void (*run)(struct task *task);

    union {
        dgc_done_callback on_done;
        dgc_cancel_callback on_cancel;
    };
    dgc_status cause;

    /* Moments: see node_moment. */
    uint64_t caused_at; /* when its future was made, or zero */
    uint64_t due_at;    /* zero unless it is queued */

    struct activation activation; /* with the ancestry of the code that made the task */
    char lineage[];
};

/* [unlocks] A task that becomes due when it is followed. The caller fills in the rest. */
dgc_status task_create(void *context, dgc_future *future, struct task **task);

/* Takes the task, and queues it for a serving thread. */
void task_make_due(struct task *task);

/* The one that is due and that the thread should start, or NULL. */
struct task *tasks_next(const struct serving *thread);

/* [mutator] The oldest that is due, and does the same for the same future as this one, which is. */
struct task *tasks_first_like(const struct task *task);

/* Makes the caller the owner of one that is due. */
void task_take(struct task *task);

/* [mutator] In any state of the node. Accepts NULL. */
void task_free(struct task *task);

/* Frees a list of tasks as the node stops, which lets go of all roots at once. */
void tasks_abandon(struct link *tasks);
void tasks_stop(void);

#endif
