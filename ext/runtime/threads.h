/* The threads that the library starts: the background thread, and the option "workers". */
#ifndef DGC_RUNTIME_THREADS_H
#define DGC_RUNTIME_THREADS_H

#include "runtime/node/node.h"

dgc_status threads_start_background(void);

/* Once the node is not running. Lets go of the lock while it waits for the thread to end. */
void threads_stop_background(void);

/* [unlocks] They end by themselves when the node stops. */
dgc_status threads_start_workers(void);

#endif
