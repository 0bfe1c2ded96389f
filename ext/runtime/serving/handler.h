/* The calls that this node receives: their queues, and running their handlers. */
#ifndef DGC_RUNTIME_HANDLER_H
#define DGC_RUNTIME_HANDLER_H

#include "runtime/peers/peer.h"

/* What a thread is in the middle of. */
struct serving {
    uint32_t nesting;     /* handlers on its stack */
    uint32_t answering;   /* those of them that serve another process */
    uint64_t chain_depth; /* of the innermost: how many calls led to it, across all processes */
    uint64_t began;       /* when the innermost did, if the stack is deep */
    node_id caller;
    const void *object; /* the innermost's */
};

extern _Thread_local struct serving serving;

struct invocation {
    dgc_ref *target;
    const char *method;
    const dgc_value *args;
    size_t count;
    node_id caller;
    uint64_t chain_depth;
};

/* [unlocks] Gives the status that the caller is to see, with its details noted. */
dgc_status handler_run(const struct invocation *invocation, dgc_value *result);

/* Takes the call over. */
void handlers_receive_call(struct peer *peer, struct inbound *call);

void handlers_cancel(struct peer *peer, uint64_t request);

/* Whether the thread may start the peer's oldest call. */
bool handlers_can_start(const struct serving *thread, struct peer *peer);

/* A peer of which that is so, each in its turn, or NULL. */
struct peer *handlers_next_peer(const struct serving *thread);

/* When that may change with no other event, or NO_DEADLINE. */
uint64_t handlers_held_back_until(const struct serving *thread);

/* [unlocks] Runs the peer's oldest call and queues the reply. */
void handlers_start(struct peer *peer);

uint32_t handlers_queued(void);

/* Whether another thread is running a handler that has a reply to send. */
bool handlers_elsewhere(void);

/* Whether a handler is running on the object, apart from this thread's innermost. */
bool handlers_use(const void *object);

void handlers_stop(void);

#endif
