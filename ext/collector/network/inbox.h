/* Trace messages that have arrived, from a peer or from this node, and wait for a flush. Only
 * the parts of a report are read at once.
 *
 * Calls and reference listing overtake them. That is safe: the protocol needs only that no trace
 * message overtakes those. */
#ifndef DGC_COLLECTOR_INBOX_H
#define DGC_COLLECTOR_INBOX_H

#include "collector/core/state.h"

/* Takes a well-formed message. False, with no effect, if memory is short. */
bool inbox_accept(struct collector *c, node_id from, const struct message *message);

/* A peer should wait with its messages. */
bool inbox_is_full(const struct collector *c);

/* Stops when the effort runs out or a job begins. */
void inbox_deliver(struct collector *c);

bool inbox_has_overdue(const struct collector *c);

void inbox_drop_from(struct collector *c, node_id node);
void inbox_drop_all(struct collector *c);

#endif
