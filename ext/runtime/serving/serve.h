/* The program's threads at work in the library: running what is pending, and sleeping.
 *
 * Of the threads that sleep, one is the driver. It polls the network itself, so that a reply
 * reaches a lone caller with no hand-off between threads. */
#ifndef DGC_RUNTIME_SERVE_H
#define DGC_RUNTIME_SERVE_H

#include "runtime/node/node.h"

dgc_status serve_start(void);

/* [unlocks] */
dgc_status serve_start_workers(void);

/* [unlocks] Serves until reached(subject), which is asked with the lock held. Otherwise gives
 * DGC_ERR_PENDING at the deadline, DGC_ERR_INTERRUPTED, or the failure of node_gone. */
dgc_status serve_until(bool (*reached)(const void *subject), const void *subject,
                       uint64_t deadline);

/* Wakes a thread if there is work or no driver, and keeps dgc_fd up to date. Call it before letting
 * go of the lock for long. */
void serve_announce(void);

bool serve_has_driver(void);

/* The rest are for any state of the node. */

void serve_wake_for(const void *subject);
void serve_wake_all(void);
bool serve_has_sleepers(void);

/* Whether this thread was in the middle of a sleep, for a signal handler to ask. Needs no lock. */
bool serve_is_asleep_here(void);

void serve_after_fork(void);
void serve_stop(void);

#endif
