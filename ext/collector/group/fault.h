/* Fault sets and leader election: how a group goes on without the members that have failed. */
#ifndef DGC_COLLECTOR_FAULT_H
#define DGC_COLLECTOR_FAULT_H

#include "collector/group/group.h"

/* From now on the trace takes the other for failed, and hears nothing more from it. */
void fault_note(struct collector *c, struct trace *trace, struct trace_id other);

/* Does so for each member that the message lists, and for each trace known to be on the node. */
void fault_adopt(struct collector *c, struct trace *trace, const struct message *message);
void fault_note_node(struct collector *c, struct trace *trace, node_id node);

void fault_receive(struct collector *c, struct trace *trace, const struct message *message);
void fault_advance(struct collector *c, struct trace *trace);

#endif
