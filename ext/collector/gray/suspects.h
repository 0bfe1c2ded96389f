/* The suspects: the eligible entries from which traces start. */
#ifndef DGC_COLLECTOR_SUSPECTS_H
#define DGC_COLLECTOR_SUSPECTS_H

#include "collector/trace/trace.h"

/* Begins the job that starts traces from the heuristic's queue, if it is time. */
void suspects_flush(struct collector *c);

/* Once mark gray is over: false if nothing that the trace has coloured can be garbage. */
bool suspects_may_be_garbage(const struct collector *c, const struct trace *trace);

#endif
