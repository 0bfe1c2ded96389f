/* The calls that peers have made and that have not started, and which thread may start which.
 * Each peer's calls start in order, and the peers take turns. Only a callback of an activation that
 * keeps other calls out passes them. */
#ifndef DGC_RUNTIME_QUEUE_H
#define DGC_RUNTIME_QUEUE_H

#include "runtime/calls/activation.h"
#include "runtime/peers/peer.h"

/* Takes the call, and queues or refuses it. */
void queue_receive_call(struct peer *peer, struct inbound *call);

/* Drops the call if it is queued, and otherwise tells whoever is to answer it. */
void queue_cancel(struct peer *peer, uint64_t request);

/* The queued call with this number, or NULL. */
struct inbound *queue_find(const struct peer *peer, uint64_t request);

/* Unpins the call and makes the caller its owner. May free the peer. */
void queue_remove(struct peer *peer, struct inbound *call);

/* Removes the call and answers it with a failure. May free the peer. */
void queue_refuse(struct peer *peer, struct inbound *call, dgc_status status, const char *text);

/* The peer's call that the thread may start, or NULL. */
struct inbound *queue_next_from(const struct serving *thread, const struct peer *peer);

/* The same from the next peer that has one. */
struct inbound *queue_next(const struct serving *thread);

#endif
