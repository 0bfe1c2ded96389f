/* The host's side of pipelining: calls whose target is the result of an earlier call, the promise.
 *
 * Such a call is parked until its promise is answered with an object of this node, and then queued
 * like any other. With any other outcome its caller cancels it, so none needs handling here.
 *
 * It may also cross that answer on the way, so the answer's entry is remembered. That takes no pin:
 * the caller holds the entry from the answer on, and whatever it does to let go comes after the
 * call on the same channel. */
#ifndef DGC_RUNTIME_PROMISE_H
#define DGC_RUNTIME_PROMISE_H

#include "runtime/peers/peer.h"

/* Takes a call that has a promise. */
void promise_receive_call(struct peer *peer, struct inbound *call);

/* Drops the call if it is parked, and those that are parked on it: its handler may yet answer. */
void promise_cancel(struct peer *peer, uint64_t request);

/* [mutator] Queues a reply with a result, and the calls that were waiting for that. */
dgc_status promise_send_result(struct peer *peer, uint64_t request, dgc_value result);

/* The reference on which a host starts the calls that were sent ahead, if its object is there. Both
 * sides go by this. One with a tag does not count, since its reply may be withheld past a sync. */
static inline dgc_ref *promise_target_in(dgc_value result)
{
    return *dgc_tag(result) ? NULL : dgc_as_ref(result);
}

#endif
