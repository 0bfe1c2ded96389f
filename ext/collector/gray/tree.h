/* Detects the end of mark gray after Dijkstra and Scholten. The vertices of the tree are nodes
 * rather than objects, and its root is the initiator. */
#ifndef DGC_COLLECTOR_TREE_H
#define DGC_COLLECTOR_TREE_H

#include "collector/trace/trace.h"

/* Whether the trace may still spread from this visit. */
bool tree_is_busy(const struct visit *visit);

/* Whether every mark gray request of the trace has been acknowledged. */
bool tree_is_quiet(const struct trace *trace);

/* Sends the acknowledgements that the visit need not withhold. */
void tree_acknowledge(struct collector *c, struct visit *visit);

void tree_receive(struct collector *c, struct visit *visit, node_id from,
                  const struct message *message);
void tree_receive_at_root(struct collector *c, const struct trace *trace,
                          struct participant *sender, const struct message *message);

#endif
