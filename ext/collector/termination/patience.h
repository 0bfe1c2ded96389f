/* The last resort: ends a visit or a trace which a fault has left waiting for ever. */
#ifndef DGC_COLLECTOR_PATIENCE_H
#define DGC_COLLECTOR_PATIENCE_H

#include "collector/trace/trace.h"

void probe_if_idle(struct collector *c, struct visit *visit);
void give_up_if_stalled(struct collector *c, struct trace *trace);
void give_up_if_orphaned(struct collector *c, struct trace *trace);

/* Ends the trace. To the others it has simply failed. */
void give_up(struct collector *c, struct trace *trace, enum path reason);

#endif
