/* How a visit ends: with its trace, or early, when nothing is left to be responsible for it.
 * Each of these may free visits. */
#ifndef DGC_COLLECTOR_MARK_WHITE_H
#define DGC_COLLECTOR_MARK_WHITE_H

#include "collector/trace/visit.h"

/* The trace has ended: begins the job that ends the visit. */
void mark_white_on_outcome(struct collector *c, struct visit *visit, uint64_t outcome);

/* Leaves the trace early. Whatever it had coloured here is traced again later. */
void mark_white_withdraw(struct collector *c, struct visit *visit);

/* The node is no longer responsible for the visit. */
void mark_white_on_request(struct collector *c, struct visit *visit, node_id from);
void mark_white_link_broke(struct collector *c, node_id node);
void mark_white_all(struct collector *c);

/* Answers a message for a trace that has no visit here. */
void mark_white_on_stray(struct collector *c, node_id from, const struct message *message);

#endif
