/* The order of running, driving and sleeping, such that no wake-up is lost between them. */
#include "runtime/serving/wait.h"

#include "runtime/collection/backlog.h"
#include "runtime/node/background.h"
#include "runtime/node/interrupt.h"
#include "runtime/node/sleeper.h"
#include "runtime/serving/drive.h"
#include "runtime/serving/handler.h"
#include "runtime/serving/schedule.h"
#include "runtime/serving/work.h"

struct wait {
    uint32_t generation;
    unsigned after_interrupt; /* only later ones end it */
    const void *subject;
    uint64_t deadline;
    const dgc_future *future; /* the subject, if it is one */
};

_Thread_local bool is_worker;
static _Atomic(dgc_blocker) blocker_in_use;

void dgc_set_blocker(dgc_blocker blocker)
{
    blocker_in_use = blocker;
}

static void drive(void)
{
    background_note_drive();
    drive_step();
}

/* [unlocks] */
static void sleep_until_woken(const struct wait *wait, uint64_t deadline)
{
    struct sleeper sleeper = {.thread = &serving, .subject = wait->subject, .deadline = deadline};
    /* In this order, or an interrupt could be announced to all but this thread. */
    sleeper_enlist(&sleeper);
    work_announce();
    sleeper_sleep(&sleeper, is_worker ? NULL : blocker_in_use);
    if (sleeper.drives && node.generation == wait->generation)
        drive();
}

static dgc_status check_wait(const struct wait *wait)
{
    if (node.generation != wait->generation)
        return node_gone();
    bool interrupted = last_interrupt != wait->after_interrupt && !is_worker && interrupt_obey();
    return interrupted ? fail_plainly(DGC_ERR_INTERRUPTED) : DGC_OK;
}

static bool is_over(const struct wait *wait)
{
    return wait->deadline != NO_DEADLINE && wait->deadline <= net_now();
}

static bool has_work(const struct wait *wait)
{
    return work_is_waiting(&serving) || schedule_needed_for(wait->future);
}

/* [unlocks] Flushes, and then sleeps or works off some backlog. May end early. */
static void drive_or_sleep(const struct wait *wait, bool (*reached)(const void *subject))
{
    if (is_over(wait)) {
        drive();
        return;
    }
    /* Before the test for work, or a call could stop being held back between the two unnoticed. */
    uint64_t deadline = earlier(wait->deadline, serving_held_back_until(&serving));
    drive_flush();
    if (has_work(wait) || (reached && reached(wait->subject)))
        return;
    uint64_t next_turn = sleepers.has_driver ? NO_DEADLINE : backlog_next_turn();
    if (next_turn != 0) {
        sleep_until_woken(wait, earlier(deadline, next_turn));
        return;
    }
    drive_backlog();
    if (node.generation == wait->generation) {
        background_note_turn();
        drive();
    }
}

/* [unlocks] The same, with the thread on show to the search for deadlocks. */
static void wait_for_work(const struct wait *wait, bool (*reached)(const void *subject))
{
    const struct request *awaited = wait->future ? wait->future->request : NULL;
    serving.awaited = awaited ? awaited->id : 0;
    list_append(&activations.waiting, &serving.link);
    drive_or_sleep(wait, reached);
    list_remove(&serving.link);
    serving.awaited = 0;
}

/* [unlocks] Runs no more than is pending now, so that a flood of calls cannot keep the thread here.
 */
static dgc_status run_pending(const struct wait *wait)
{
    uint64_t left =
        UINT64_C(1) + node.work.calls + node.work.ended + node.work.notices + node.work.tasks;
    dgc_status status = DGC_OK;
    while (status == DGC_OK && left-- > 0 && schedule_one(wait->future))
        status = check_wait(wait);
    if (node.generation == wait->generation)
        drive_flush();
    return status;
}

/* [unlocks] */
static dgc_status wait_and_run(const struct wait *wait)
{
    dgc_status status = check_wait(wait);
    for (bool over = false; status == DGC_OK && !over && !has_work(wait);) {
        over = is_over(wait);
        wait_for_work(wait, NULL);
        status = check_wait(wait);
    }
    return status == DGC_OK ? run_pending(wait) : status;
}

/* [unlocks] */
static dgc_status wait_until(const struct wait *wait, bool (*reached)(const void *subject))
{
    for (bool over = false;;) {
        if (node.generation == wait->generation && reached(wait->subject))
            return DGC_OK;
        dgc_status status = check_wait(wait);
        if (status != DGC_OK)
            return status;
        if (over)
            return fail_plainly(DGC_ERR_PENDING);
        over = is_over(wait);
        if (over)
            status = wait_and_run(wait);
        else if (!schedule_one(wait->future))
            wait_for_work(wait, reached);
        if (status != DGC_OK)
            return status;
    }
}

/* [unlocks] Without `reached`, ends once something has run. */
static dgc_status loop(const struct wait *wait, bool (*reached)(const void *subject))
{
    activations.serving_threads += serving.loops++ == 0;
    dgc_status status = reached ? wait_until(wait, reached) : wait_and_run(wait);
    activations.serving_threads -= --serving.loops == 0;
    return status;
}

dgc_status serve_until(bool (*reached)(const void *subject), const void *subject, uint64_t deadline)
{
    return loop(&(struct wait){node.generation, last_interrupt, subject, deadline, NULL}, reached);
}

static bool is_done(const void *future)
{
    return ((const dgc_future *)future)->done;
}

dgc_status serve_until_done(const dgc_future *future, uint64_t deadline)
{
    return loop(&(struct wait){node.generation, last_interrupt, future, deadline, future}, is_done);
}

dgc_status serve_once(uint32_t generation, uint64_t deadline)
{
    const bool was_idle = serving.is_idle;
    serving_set_idle(!serving.latest);
    dgc_status status =
        loop(&(struct wait){generation, last_interrupt_obeyed, NULL, deadline, NULL}, NULL);
    serving_set_idle(was_idle);
    return status;
}
