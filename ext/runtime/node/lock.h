/* The node's lock, and how a fork gets past it.
 *
 * A child can take the parent's node apart only if no thread was changing it, so a fork waits for
 * the lock. But the forking thread may already have libgc's lock, which the holder of this one may
 * be waiting for. So the holder lends its lock whenever it might wait for libgc's, and a fork that
 * borrows it goes ahead while the holder stands still. */
#ifndef DGC_RUNTIME_LOCK_H
#define DGC_RUNTIME_LOCK_H

#include <stdbool.h>

void node_lock(void);
void node_unlock(void);

/* Whether some thread is waiting for the lock, and whether this one has it. These need no lock. */
bool node_lock_is_wanted(void);
bool node_lock_is_mine(void);

/* The holder puts these around every call that may take libgc's lock. Between them it changes
 * nothing that the node's lock guards, and the node must be fit to be dismantled. */
void lock_lend(void);
void lock_take_back(void);

/* Takes or borrows the lock. One of the two that follow ends that. */
void lock_before_fork(void);
void lock_after_fork_in_parent(void);
void lock_after_fork_in_child(void);

#endif
