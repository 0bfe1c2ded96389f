/* Takes an outcome to the peer or the local future that waits for it. */
#include "runtime/serving/reply.h"

#include "runtime/calls/promise.h"
#include "runtime/collection/pressure.h"
#include "runtime/node/background.h"
#include "runtime/peers/outbound.h"
#include "runtime/values/failure.h"
#include "runtime/values/value.h"

dgc_status reply_to_peer(struct inbound *call, dgc_status status, dgc_value result)
{
    struct peer *peer = peer_awaiting(call);
    const bool is_named =
        peer && status == DGC_ERR_HANDLER && peer_has_feature(peer, WIRE_FEATURE_NAMED_ERRORS);
    const dgc_value details = is_named ? failure_details_for(status) : (dgc_value){0};
    dgc_status sent = DGC_OK;
    if (peer && status == DGC_OK) {
        pressure_check();
        status = sent = promise_send_result(peer, call->request, result);
    } else if (is_named && dgc_type_of(details) != DGC_NIL) {
        status = sent = send_failure(peer->id, call->request, error_text_for(status), details);
    }
    if (status == DGC_OK)
        inbound_drop(call);
    else
        peer_refuse(call, status, error_text_for(status));
    if (peer)
        peer->congested = !peer_has_room(peer->id);
    node.references_moved = true;
    return sent;
}

void reply_to_self(struct request *request, dgc_status status, dgc_value result)
{
    if (status == DGC_OK) {
        value_store(&request->future->outcome, result);
        request_succeed(request);
    } else {
        value_store(&request->future->details, failure_details_for(status));
        request_fail(request, status, "%s", error_text_for(status));
    }
}

dgc_status reply_send(dgc_reply *reply, dgc_status status, dgc_value result)
{
    struct deferral *deferral = reply->deferral;
    struct inbound *call = deferral->call;
    struct request *request = deferral->request;
    dgc_status sent = deferral->cause;
    if (status != DGC_OK)
        status = failure_of_handler(status, deferral->method);
    reply->is_spent = true;
    reply->deferral = NULL;
    deferral_end(deferral);
    if (request) {
        reply_to_self(request, status, result);
    } else if (call) {
        sent = reply_to_peer(call, status, result);
        background_flush_soon();
    }
    return sent;
}
