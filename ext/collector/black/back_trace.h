/* Phase two at the initiator: has every node blacken and then confirm, and judges the reports. */
#ifndef DGC_COLLECTOR_BACK_TRACE_H
#define DGC_COLLECTOR_BACK_TRACE_H

#include "collector/trace/trace.h"

void back_trace_on_blacken_ack(struct trace *trace, struct participant *sender,
                               const struct message *ack);

/* Reports are most of the bytes, and reading one touches nothing that a job works on. So their
 * parts do not wait in the inbox, and come here as they arrive. */
void back_trace_on_reachability(struct collector *c, node_id from, const struct message *part);

void back_trace_advance(struct collector *c, struct trace *trace);

/* Whether the trace's own part of the black or the confirm stage is over. */
bool back_trace_is_done(const struct trace *trace);

#endif
