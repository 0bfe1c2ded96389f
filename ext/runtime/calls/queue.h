/* The calls that peers have made and that have not started, and which thread may start which.
 * Each peer's calls start in order, and the peers take turns. */
#ifndef DGC_RUNTIME_QUEUE_H
#define DGC_RUNTIME_QUEUE_H

#include "runtime/peers/peer.h"

#define SHALLOW_NESTING                                                                            \
    8 /* a thread with no more handlers than this on its stack starts any call */

/* What a thread is in the middle of. */
struct serving {
    uint32_t nesting;     /* handlers on its stack */
    uint32_t answering;   /* those of them that serve another process */
    uint64_t chain_depth; /* of the innermost: how many calls led to it, across all processes */
    uint64_t began;       /* when the innermost began or resumed, if nesting is not shallow */
    node_id caller;       /* the innermost's */
    const void *object;   /* the innermost's */
};

/* Takes the call, and queues or refuses it. */
void queue_receive_call(struct peer *peer, struct inbound *call);
void queue_cancel(struct peer *peer, uint64_t request);

/* Unpins the call and makes the caller its owner. May free the peer. */
void queue_remove(struct peer *peer, struct inbound *call);

/* Whether the thread may start the peer's oldest call. */
bool queue_can_start(const struct serving *thread, struct peer *peer);

/* The next peer whose oldest call the thread may start, or NULL. */
struct peer *queue_next_peer(const struct serving *thread);

/* When a deeply nested thread will stop passing over calls, or NO_DEADLINE. */
uint64_t queue_held_back_until(const struct serving *thread);

#endif
