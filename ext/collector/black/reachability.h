/* One node's report to a back trace: what has stayed black, and which entries reach which exits. */
#ifndef DGC_COLLECTOR_REACHABILITY_H
#define DGC_COLLECTOR_REACHABILITY_H

#include "collector/trace/visit.h"

/* Begins the job that sends the report. While the back trace is blocked on a trace outside its
 * group, nothing is sent and the report stays owed. */
void reachability_report(struct collector *c, struct visit *visit);
void reachability_free(struct collector *c);

#endif
