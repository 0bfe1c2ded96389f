/* Trace messages that have arrived, from a peer or from this node, and wait for a flush.
 *
 * Calls and reference listing overtake them. That is safe: the protocol needs only that no trace
 * message overtakes those. */
#ifndef DGC_COLLECTOR_INBOX_H
#define DGC_COLLECTOR_INBOX_H

#include "collector/core/state.h"

struct envelope {
    struct envelope *next;
    node_id from;
    struct message message;
    uint64_t words[]; /* and after them, the traces */
};

/* Queues a copy of a well-formed message. False, with no effect, if memory is short. */
bool inbox_accept(struct collector *c, node_id from, const struct message *message);

/* Takes out the oldest message, of which there must be one. The caller gives it to mem_free. */
struct envelope *inbox_take(struct inbox *inbox);

/* Whether peers should wait with their messages. */
bool inbox_is_full(const struct collector *c);

void inbox_drop_from(struct collector *c, node_id node);
void inbox_drop_all(struct collector *c);

#endif
