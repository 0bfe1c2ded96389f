/* Joins the network, the collector and the heap, and takes each record to where it belongs.
 * Whichever thread holds the lock does this work, and none of it needs the program. */
#ifndef DGC_RUNTIME_DISPATCH_H
#define DGC_RUNTIME_DISPATCH_H

#include "runtime/node/node.h"

extern const struct net_host dispatch_net_host;
extern const struct collector_host dispatch_collector_host;

/* Takes in what the last collection found, lets the collector work, and sends all that is queued.
 */
void dispatch_flush(void);

/* Reads from the network, and then flushes. */
void dispatch_step(void);

void dispatch_stop(void);

#endif
