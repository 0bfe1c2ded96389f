/* What api/call.c shares with the calls that are pipelined. */
#ifndef DGC_RUNTIME_CALL_H
#define DGC_RUNTIME_CALL_H

#include "runtime/calls/request.h"
#include "runtime/serving/handler.h"

/* Without the lock. Checks the arguments that the program gave, of which `target` is only tested
 * for NULL. */
dgc_status call_check(const void *target, const char *method, const dgc_value *args, size_t count);

/* [mutator] The host of a remote target, if that may be called now. */
dgc_status call_find_host(const dgc_ref *target, struct peer **peer);

/* DGC_ERR_BUSY if the peer may be sent no more calls. */
dgc_status call_check_pending(const struct peer *peer);

/* [mutator] Queues the call as that request, with its `promise_id`. On failure the request is as it
 * was. */
dgc_status call_send(const struct call *call, struct ancestry ancestry, struct request *request,
                     struct peer *peer);

/* Follows that when the thread is not about to wait, and flushes now or soon. */
void call_flush(const struct peer *peer);

#endif
