/* Notices go first, then a collection or an errand, then replies, and calls and tasks as they came.
 */
#include "runtime/serving/schedule.h"

#include "runtime/calls/future.h"
#include "runtime/collection/pacing.h"
#include "runtime/collection/pressure.h"
#include "runtime/node/notice.h"
#include "runtime/serving/drive.h"
#include "runtime/serving/handler.h"
#include "runtime/serving/work.h"
#include "runtime/values/failure.h"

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
static struct inbound *call_ahead_of(const struct request *ended)
{
    const struct peer *peer = ended->reply ? peer_by_id(ended->reply->from) : NULL;
    struct inbound *call = peer ? queue_next_from(&serving, peer) : NULL;
    return call && call->arrival < ended->reply->arrival ? call : NULL;
}

/* [unlocks] Both run the program's code, so the thread is not idle meanwhile. */
static void deliver_or_collect(bool delivers)
{
    const bool was_idle = serving.is_idle;
    serving_set_idle(false);
    if (delivers) {
        struct notice *notice = notices_take();
        work_announce();
        notice_deliver(notice);
    } else {
        node.counters.collections_paced++;
        schedule_collection(pacing_is_hurried());
    }
    serving_set_idle(was_idle);
    serving_locate();
}

/* [unlocks] */
static void run_errand(void)
{
    void (*errand)(void) = node.work.errand;
    node.work.errand = NULL;
    errand();
}

/* A local call is no stranger to a thread that waits for it, and on a full stack it fails. */
struct task *schedule_needed_for(const dgc_future *awaited)
{
    const bool may_be_passed_over =
        serving_is_selective(&serving) || serving.nesting >= node.settings.max_call_depth;
    return awaited && node.work.tasks > 0 && may_be_passed_over ? future_next_task(awaited) : NULL;
}

bool schedule_one(const dgc_future *awaited)
{
    if (!serving.latest)
        failure_release();
    struct request *ended = requests_first_ended();
    struct inbound *call = ended ? call_ahead_of(ended) : queue_next(&serving);
    struct task *task = ended || node.work.tasks == 0 ? NULL : tasks_next(&serving);
    struct task *needed = schedule_needed_for(awaited);
    bool delivers = node.work.notices > 0 && serving_admits(&serving, NULL);
    if (delivers || pacing_is_due())
        deliver_or_collect(delivers);
    else if (node.work.errand)
        run_errand();
    else if (needed)
        handlers_run_task(needed);
    else if (task && (!call || task->due_at < call->arrival))
        handlers_run_task(task);
    else if (call)
        handlers_start(call);
    else if (ended)
        future_complete(requests_take_ended());
    else
        return false;
    node_clear_stack();
    return true;
}
