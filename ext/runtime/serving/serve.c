#include "runtime/serving/serve.h"

#include <errno.h>
#include <poll.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <time.h>

#include "runtime/calls/future.h"
#include "runtime/collection/backlog.h"
#include "runtime/collection/pacing.h"
#include "runtime/dispatch/dispatch.h"
#include "runtime/libgc/libgc.h"
#include "runtime/libgc/thread.h"
#include "runtime/node/notice.h"
#include "runtime/serving/background.h"
#include "runtime/serving/handler.h"
#include "runtime/support/signal_fd.h"

/* On the stack of a thread that is about to sleep, or does. */
struct sleeper {
    struct link link; /* among the sleepers, until someone wakes it */
    const struct serving *thread;
    const void *subject;
    uint64_t deadline;
    bool drives;
    int net_fd, wake_fd; /* what the driver sleeps on */
    sem_t woken;         /* what the others do */
};

static struct link sleepers = EMPTY_LIST(sleepers);
static uint32_t sleeper_count; /* with those that are woken and not yet back */
static bool has_driver;
static int driver_fd = -1;

/* dgc_fd is an epoll set of the network's descriptor and work_fd, made when first asked for. */
static int program_fd = -1, work_fd = -1;
static bool work_signalled;

static _Atomic(dgc_blocker) blocker_in_use;

/* Counts of calls to dgc_interrupt: in all, woken for, obeyed by any thread, and by this one. */
static atomic_uint interrupts;
static unsigned interrupts_announced, interrupts_obeyed;
static _Thread_local unsigned interrupts_obeyed_here;

static _Thread_local bool is_worker, is_asleep;

/* ---- Waking ---- */

static bool has_work(const struct serving *thread)
{
    return requests_first_ended() || handlers_next_peer(thread) || notices_pending() ||
           pacing_is_due();
}

static void wake(struct sleeper *sleeper)
{
    list_remove(&sleeper->link);
    if (sleeper->drives)
        signal_fd_raise(sleeper->wake_fd);
    else
        sem_post(&sleeper->woken);
}

void serve_wake_for(const void *subject)
{
    for (struct sleeper *sleeper = list_first(&sleepers), *next; sleeper; sleeper = next) {
        next = list_next(&sleepers, &sleeper->link);
        if (sleeper->subject == subject)
            wake(sleeper);
    }
}

void serve_wake_all(void)
{
    for (struct sleeper *sleeper; (sleeper = list_pop(&sleepers));)
        wake(sleeper);
}

static void update_work_fd(void)
{
    static const struct serving idle_thread;
    if (work_fd < 0 || work_signalled == has_work(&idle_thread))
        return;
    work_signalled = !work_signalled;
    (work_signalled ? signal_fd_raise : signal_fd_lower)(work_fd);
}

void serve_announce(void)
{
    unsigned count = atomic_load(&interrupts);
    if (interrupts_announced != count)
        serve_wake_all();
    interrupts_announced = count;

    struct sleeper *sleeper = list_first(&sleepers);
    while (sleeper && has_driver && !has_work(sleeper->thread))
        sleeper = list_next(&sleepers, &sleeper->link);
    if (sleeper)
        wake(sleeper);
    update_work_fd();
}

void dgc_interrupt(void)
{
    atomic_fetch_add(&interrupts, 1);
    background_wake();
}

/* ---- Sleeping ---- */

static void drive(void)
{
    background_note_drive();
    dispatch_step();
}

/* Without the lock. It may end early, as when libgc stops the world. */
static void *sleep_once(void *argument)
{
    struct sleeper *sleeper = argument;
    if (sleeper->drives) {
        struct pollfd polled[] = {{sleeper->net_fd, POLLIN, 0}, {sleeper->wake_fd, POLLIN, 0}};
        poll(polled, 2, poll_timeout(sleeper->deadline));
    } else if (sleeper->deadline == NO_DEADLINE) {
        sem_wait(&sleeper->woken);
    } else {
        const struct timespec end = {(time_t)(sleeper->deadline / 1000),
                                     (long)(sleeper->deadline % 1000 * 1000000)};
        sem_clockwait(&sleeper->woken, CLOCK_MONOTONIC, &end);
    }
    return NULL;
}

/* [unlocks] */
static void sleep_until_woken(const void *subject, uint64_t deadline)
{
    struct sleeper sleeper = {.thread = &serving,
                              .subject = subject,
                              .deadline = deadline,
                              .drives = !has_driver,
                              .net_fd = net_descriptor(node.net),
                              .wake_fd = driver_fd};
    uint32_t generation = node.generation;
    dgc_blocker blocker = is_worker ? NULL : atomic_load(&blocker_in_use);
    sem_init(&sleeper.woken, 0, 0);
    has_driver = true;
    /* In this order, or an interrupt could be announced to all but this thread. */
    list_append(&sleepers, &sleeper.link);
    serve_announce();
    sleeper_count++;
    is_asleep = true;

    node_unlock();
    if (blocker)
        blocker(sleep_once, &sleeper);
    else
        sleep_once(&sleeper);
    node_lock();

    is_asleep = false;
    sleeper_count--;
    if (sleeper.drives && !sleeper.link.next)
        signal_fd_lower(sleeper.wake_fd);
    list_remove(&sleeper.link);
    sem_destroy(&sleeper.woken);
    if (!sleeper.drives)
        return;
    has_driver = false;
    if (node.generation == generation)
        drive();
}

bool serve_has_driver(void)
{
    return has_driver;
}

bool serve_has_sleepers(void)
{
    return sleeper_count > 0;
}

bool serve_is_asleep_here(void)
{
    return is_asleep;
}

void dgc_set_blocker(dgc_blocker blocker)
{
    atomic_store(&blocker_in_use, blocker);
}

/* ---- Serving ---- */

/* A call that a peer made before it replied starts first, as its author would expect. */
static struct peer *caller_ahead_of(const struct request *ended)
{
    struct peer *peer = ended->reply ? peer_by_id(ended->reply->from) : NULL;
    const struct inbound *call = peer ? list_first(&peer->calls) : NULL;
    bool ahead = call && call->arrival < ended->reply->arrival;
    return ahead && handlers_can_start(&serving, peer) ? peer : NULL;
}

/* [unlocks] False if there was nothing to run. */
static bool run_one(void)
{
    struct request *ended = requests_first_ended();
    struct peer *caller = ended ? caller_ahead_of(ended) : handlers_next_peer(&serving);
    if (notices_pending())
        notices_deliver_one();
    else if (pacing_is_due())
        pacing_collect();
    else if (caller)
        handlers_start(caller);
    else if (ended)
        future_complete(requests_take_ended());
    else
        return false;
    node_clear_stack();
    return true;
}

struct wait {
    uint32_t generation;
    unsigned interrupts; /* those up to this one are not its concern */
    const void *subject;
    uint64_t deadline;
};

static dgc_status check_wait(const struct wait *wait)
{
    if (node.generation != wait->generation)
        return node_gone();
    unsigned count = atomic_load(&interrupts);
    if (is_worker || count == wait->interrupts || count == interrupts_obeyed_here)
        return DGC_OK;
    interrupts_obeyed = interrupts_obeyed_here = count;
    return fail_plainly(DGC_ERR_INTERRUPTED);
}

static bool is_over(const struct wait *wait)
{
    return wait->deadline != NO_DEADLINE && wait->deadline <= net_now();
}

/* [unlocks] May end early. */
static void wait_for_work(const struct wait *wait, bool (*reached)(const void *subject))
{
    if (is_over(wait)) {
        drive();
        return;
    }
    /* In this order, so that a call cannot become fit to start between the two unnoticed. */
    uint64_t deadline = earlier(wait->deadline, handlers_held_back_until(&serving));
    dispatch_flush();
    if (has_work(&serving) || (reached && reached(wait->subject)))
        return;
    uint64_t next_turn = has_driver ? NO_DEADLINE : backlog_next_turn();
    if (next_turn != 0) {
        sleep_until_woken(wait->subject, earlier(deadline, next_turn));
        return;
    }
    backlog_take_turn();
    if (node.generation == wait->generation) {
        background_note_turn();
        drive();
    }
}

/* [unlocks] Runs what is pending now, so that a flood of calls cannot keep the thread here. */
static dgc_status run_pending(const struct wait *wait)
{
    uint64_t left = UINT64_C(1) + handlers_queued() + requests_ended_count() + notices_pending();
    dgc_status status = DGC_OK;
    while (status == DGC_OK && left-- > 0 && run_one())
        status = check_wait(wait);
    if (node.generation == wait->generation)
        dispatch_flush();
    return status;
}

/* [unlocks] */
static dgc_status serve_once(const struct wait *wait)
{
    dgc_status status = check_wait(wait);
    for (bool over = false; status == DGC_OK && !over && !has_work(&serving);) {
        over = is_over(wait);
        wait_for_work(wait, NULL);
        status = check_wait(wait);
    }
    return status == DGC_OK ? run_pending(wait) : status;
}

dgc_status serve_until(bool (*reached)(const void *subject), const void *subject, uint64_t deadline)
{
    const struct wait wait = {node.generation, atomic_load(&interrupts), subject, deadline};
    for (bool over = false;;) {
        if (node.generation == wait.generation && reached(subject))
            return DGC_OK;
        dgc_status status = check_wait(&wait);
        if (status != DGC_OK)
            return status;
        if (over)
            return fail_plainly(DGC_ERR_PENDING);
        over = is_over(&wait);
        if (over)
            status = serve_once(&wait);
        else if (!run_one())
            wait_for_work(&wait, reached);
        if (status != DGC_OK)
            return status;
    }
}

struct errand {
    int timeout_ms;
    dgc_status status;
};

static void *enter_and_serve(void *argument)
{
    struct errand *errand = argument;
    errand->status = node_enter();
    if (errand->status != DGC_OK)
        return NULL;
    const struct wait wait = {node.generation, interrupts_obeyed, NULL,
                              deadline_after(errand->timeout_ms)};
    errand->status = node_leave(serve_once(&wait));
    return NULL;
}

/* The frames are built on a wiped stack. A slot that they never write would otherwise keep a local
 * of whatever the program called last, and pin that for as long as the program only serves.
 *
 * This waits, and neither takes nor gives a collected pointer, so a program may well put it inside
 * GC_do_blocking. */
dgc_status dgc_serve(int timeout_ms)
{
    struct errand errand = {.timeout_ms = timeout_ms};
    node_clear_stack();
    thread_call_scanned(enter_and_serve, &errand);
    return errand.status;
}

/* ---- Workers ---- */

static void *work(void *generation)
{
    const struct wait wait = {.generation = (uint32_t)(uintptr_t)generation,
                              .deadline = NO_DEADLINE};
    is_worker = true;
    node_lock();
    while (serve_once(&wait) == DGC_OK) {
    }
    node_unlock();
    return NULL;
}

/* They are detached: one that is stuck in a handler must not hold up dgc_stop. */
dgc_status serve_start_workers(void)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    void *generation = (void *)(uintptr_t)node.generation;
    int64_t wanted = node.settings.workers;
    int error = 0;
    node_unlock();
    for (pthread_t worker; error == 0 && wanted-- > 0;) {
        error = GC_pthread_create(&worker, NULL, work, generation);
        if (error == 0)
            GC_pthread_detach(worker);
    }
    node_lock();
    return error ? fail(DGC_ERR_SYSTEM, "cannot start a worker: %s", strerror(error)) : DGC_OK;
}

/* ---- Descriptors ---- */

static bool open_program_fd(void)
{
    struct epoll_event readable = {.events = EPOLLIN};
    program_fd = epoll_create1(EPOLL_CLOEXEC);
    work_fd = signal_fd_open();
    work_signalled = false;
    return program_fd >= 0 && work_fd >= 0 &&
           epoll_ctl(program_fd, EPOLL_CTL_ADD, work_fd, &readable) == 0 &&
           epoll_ctl(program_fd, EPOLL_CTL_ADD, net_descriptor(node.net), &readable) == 0;
}

int dgc_fd(void)
{
    if (node_enter() != DGC_OK)
        return -1;
    if (program_fd < 0 && !open_program_fd()) {
        error_note(DGC_ERR_SYSTEM, "cannot make a descriptor: %s", strerror(errno));
        close_fd(&program_fd);
        close_fd(&work_fd);
    }
    int fd = program_fd;
    node_leave(DGC_OK);
    return fd;
}

dgc_status serve_start(void)
{
    driver_fd = signal_fd_open();
    if (driver_fd < 0)
        return fail(DGC_ERR_SYSTEM, "cannot make a descriptor: %s", strerror(errno));
    return DGC_OK;
}

void serve_stop(void)
{
    close_fd(&driver_fd);
    close_fd(&program_fd);
    close_fd(&work_fd);
}

void serve_after_fork(void)
{
    list_init(&sleepers);
    sleeper_count = 0;
    has_driver = is_worker = false;
    serve_stop();
}
