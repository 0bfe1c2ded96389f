/* Drives the network and the collector. Whichever thread holds the lock does this, and none of it
 * needs the program. */
#ifndef DGC_RUNTIME_DRIVE_H
#define DGC_RUNTIME_DRIVE_H

#include "runtime/node/node.h"

extern const struct collector_host drive_collector_host;

/* Takes in what the last collection found, lets the collector work, and sends what is queued. */
void drive_flush(void);

/* Reads from the network, which hands each record to route.c, and then flushes. */
void drive_step(void);

/* Takes a turn at the backlog. Lets go of the lock, so compare the generation before going on. */
void drive_backlog(void);

void drive_stop(void);

#endif
