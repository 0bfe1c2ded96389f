/* Answers calls: as their handlers return, or later through a dgc_reply. All of this is [mutator].
 *
 * An outcome is a status and a result. For a failure, the text and the details are those that this
 * thread has noted for the status. */
#ifndef DGC_RUNTIME_REPLY_H
#define DGC_RUNTIME_REPLY_H

#include "runtime/calls/deferral.h"
#include "runtime/calls/request.h"

struct dgc_reply {
    uint32_t generation;
    bool is_spent;             /* the program has answered, perhaps with a future */
    struct deferral *deferral; /* until the answer leaves, or the node stops */
};

/* Takes a peer's call, and queues its reply. Gives the failure to send the outcome, if any. */
dgc_status reply_to_peer(struct inbound *call, dgc_status status, dgc_value result);

/* Ends a request that has a future, and awaits no peer. */
void reply_to_self(struct request *request, dgc_status status, dgc_value result);

/* Ends the reply's deferral with the outcome, in which a failure is as a handler would return it.
 * Gives the same, or the reason why nobody was waiting. */
dgc_status reply_send(dgc_reply *reply, dgc_status status, dgc_value result);

#endif
