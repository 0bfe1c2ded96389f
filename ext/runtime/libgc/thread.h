/* What libgc knows of the calling thread. Nothing here needs the node's lock, and all of it may
 * take libgc's. */
#ifndef DGC_RUNTIME_THREAD_H
#define DGC_RUNTIME_THREAD_H

#include "dgc.h"

/* Whether this thread may use the collected heap. */
bool thread_is_known(void);

/* The same as a status, with the cause noted. May allocate. */
dgc_status thread_check(void);

/* Calls function(argument) with its frames scanned, even from inside GC_do_blocking. */
void thread_call_scanned(void *(*function)(void *), void *argument);

#endif
