/* Notices go first, then a collection, then replies and calls. */
#include "runtime/serving/schedule.h"

#include "runtime/calls/future.h"
#include "runtime/collection/pacing.h"
#include "runtime/collection/pressure.h"
#include "runtime/node/notice.h"
#include "runtime/serving/drive.h"
#include "runtime/serving/handler.h"
#include "runtime/serving/work.h"

bool schedule_collection(bool asked_for)
{
    drive_flush();
    pacing_claim_collection();
    work_announce();
    if (!pacing_collect(asked_for))
        return false;
    pressure_check();
    drive_flush();
    return true;
}

/* A call that a peer made before it replied starts first, as its author would expect. */
static struct peer *caller_ahead_of(const struct request *ended)
{
    struct peer *peer = ended->reply ? peer_by_id(ended->reply->from) : NULL;
    const struct inbound *call = peer ? list_first(&peer->calls) : NULL;
    bool ahead = call && call->arrival < ended->reply->arrival;
    return ahead && queue_can_start(&serving, peer) ? peer : NULL;
}

bool schedule_one(void)
{
    struct request *ended = requests_first_ended();
    struct peer *caller = ended ? caller_ahead_of(ended) : queue_next_peer(&serving);
    if (node.work.notices > 0) {
        struct notice *notice = notices_take();
        work_announce();
        notice_deliver(notice);
    } else if (pacing_is_due()) {
        node.counters.collections_paced++;
        schedule_collection(pacing_is_hurried());
    } else if (caller) {
        handlers_start(caller);
    } else if (ended) {
        future_complete(requests_take_ended());
    } else {
        return false;
    }
    node_clear_stack();
    return true;
}
