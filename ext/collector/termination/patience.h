/* The last resort: timers that end a visit or a trace which a fault has left waiting for ever. */
#ifndef DGC_COLLECTOR_PATIENCE_H
#define DGC_COLLECTOR_PATIENCE_H

#include "collector/trace/trace.h"

void probe_if_idle(struct collector *c, struct visit *visit);
void give_up_if_stalled(struct collector *c, struct trace *trace);

#endif
