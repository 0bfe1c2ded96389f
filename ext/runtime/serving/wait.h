/* The one loop in which the program's threads wait. They run what is pending, drive the network,
 * and sleep when there is nothing else to do. */
#ifndef DGC_RUNTIME_WAIT_H
#define DGC_RUNTIME_WAIT_H

#include "runtime/calls/request.h"

/* A worker obeys no interrupts, and sleeps without the program's blocker. */
extern _Thread_local bool is_worker;

/* [unlocks] Serves until reached(subject), which is asked with the lock held. Otherwise gives
 * DGC_ERR_PENDING at the deadline, DGC_ERR_INTERRUPTED, or the failure of node_gone. */
dgc_status serve_until(bool (*reached)(const void *subject), const void *subject,
                       uint64_t deadline);

/* [unlocks] The same until the future is done. */
dgc_status serve_until_done(const dgc_future *future, uint64_t deadline);

/* [unlocks] As dgc_serve, in any state of the node. Fails if that is of another generation. */
dgc_status serve_once(uint32_t generation, uint64_t deadline);

#endif
