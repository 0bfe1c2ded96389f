/* Phase three: the initiator tells each node its garbage and the outcome, and the trace ends. */
#ifndef DGC_COLLECTOR_SWEEP_H
#define DGC_COLLECTOR_SWEEP_H

#include "collector/trace/trace.h"

/* Begins the job that does so. */
void sweep_begin(struct collector *c, struct trace *trace);

/* Ends the trace with nothing reclaimed, and every node traces again. */
void sweep_abort(struct collector *c, struct trace *trace);

/* Removes the garbage entries. With the last message, the visit ends. */
void sweep_on_request(struct collector *c, struct visit *visit, const struct message *request);

#endif
