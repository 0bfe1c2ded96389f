/* The program's threads that sleep in the library. One of them, the driver, polls the network
 * itself, so that a reply reaches a lone caller with no hand-off between threads. */
#ifndef DGC_RUNTIME_SLEEPER_H
#define DGC_RUNTIME_SLEEPER_H

#include <semaphore.h>

#include "runtime/node/node.h"

/* Lies on the stack of its thread, which fills in the first group of fields. */
struct sleeper {
    struct link link; /* in sleepers.unwoken */
    const struct serving *thread;
    const void *subject; /* what it waits for, such as a future */
    uint64_t deadline;

    bool drives;
    int net_fd, wake_fd; /* what the driver sleeps on */
    sem_t woken;         /* what the others sleep on */
};

extern struct sleepers {
    struct link unwoken;
    uint32_t count; /* with those that are woken and not yet back */
    bool has_driver;
} sleepers;

/* Whether this thread is inside sleeper_sleep, for a signal handler to ask. Needs no lock. */
extern _Thread_local bool is_asleep;

dgc_status sleepers_start(void);

/* From now on the sleeper can be woken. It becomes the driver if there is none. */
void sleeper_enlist(struct sleeper *sleeper);

/* [unlocks] Follows sleeper_enlist. May end early. `blocker` may be NULL. */
void sleeper_sleep(struct sleeper *sleeper, dgc_blocker blocker);

/* The rest work in any state of the node. */
void sleeper_wake(struct sleeper *sleeper);
void sleepers_wake_for(const void *subject);
void sleepers_wake_all(void);
void sleepers_after_fork(void);
void sleepers_stop(void);

#endif
