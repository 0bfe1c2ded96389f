/* The beginning and the end of a public function. */
#ifndef DGC_RUNTIME_ENTRY_H
#define DGC_RUNTIME_ENTRY_H

#include "runtime/libgc/libgc.h"
#include "runtime/node/node.h"

/* Checks the thread and takes the lock. On failure, as with no running node, the lock is free. */
dgc_status api_enter(void);

/* The same for a function that needs roots.h but no running node. */
dgc_status api_enter_any_state(void);

/* Hands on any work left behind, lets go of the lock and clears the dead frames. Gives `status`. */
dgc_status api_leave(dgc_status status);

#endif
