#include "runtime/serving/background.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

#include "runtime/calls/request.h"
#include "runtime/collection/backlog.h"
#include "runtime/dispatch/dispatch.h"
#include "runtime/naming/ticket.h"
#include "runtime/serving/serve.h"
#include "runtime/support/signal_fd.h"

enum {
    /* How long a queued call or reply can wait, and the same while the program drives the network
     * and so sends most of them itself. */
    TICK_MS = 2,
    DRIVEN_TICK_MS = 8,
    LONGEST_TICK_MS = 25,
    TICKS_PER_FAILURE_TIMEOUT = 100,
};

static pthread_t thread;

/* Stays open after a stop, since a signal handler may be about to write to it. */
static atomic_int alarm_fd = -1;

static uint64_t next_timer;

/* The longest that it will now sleep, timers apart; zero while it is awake. */
static uint64_t tick_ms;

/* What was noted or asked for since it last looked. */
static struct news {
    bool driven, flush_wanted, look_wanted;
} news;

/* Until then it leaves the backlog to the program: just longer than a rest between turns, or a
 * program that looks in now and then would keep it idle. */
static uint64_t stands_by_until;

void background_wake(void)
{
    int fd = atomic_load(&alarm_fd);
    if (fd >= 0)
        signal_fd_raise(fd);
}

/* Each look takes the processor from a call, so they are rare while nothing waits for them. They
 * must still be much more frequent than heartbeats. */
static uint64_t slow_tick_ms(void)
{
    uint64_t tick = (uint64_t)node.settings.failure_timeout_ms / TICKS_PER_FAILURE_TIMEOUT;
    return later(earlier(tick, LONGEST_TICK_MS), TICK_MS);
}

static uint64_t driven_tick_ms(void)
{
    return earlier(DRIVEN_TICK_MS, slow_tick_ms());
}

static void look_within(uint64_t delay_ms)
{
    if (tick_ms <= delay_ms)
        return;
    background_wake();
    tick_ms = 0;
}

void background_wake_by(uint64_t deadline)
{
    if (deadline >= next_timer)
        return;
    next_timer = deadline;
    look_within(0);
}

void background_flush_soon(void)
{
    news.flush_wanted = true;
    look_within(driven_tick_ms());
}

void background_flush_later(void)
{
    news.look_wanted = true;
    look_within(slow_tick_ms());
}

void background_note_drive(void)
{
    news.driven = true;
    background_flush_later();
}

void background_take_over(void)
{
    news.driven = false;
    stands_by_until = 0;
    look_within(0);
}

void background_note_turn(void)
{
    stands_by_until = net_now() + TICK_MS + 1;
}

/* Returns whether it has taken over the network. */
static bool look(void)
{
    const struct news seen = news;
    bool takes_over = !seen.driven && !serve_has_driver();
    uint64_t now = net_now();
    tick_ms = 0;
    next_timer = NO_DEADLINE;

    if (takes_over)
        net_step(node.net, now);
    requests_expire(now);
    tickets_expire(now);
    dispatch_flush();
    serve_announce();

    news = (struct news){0};
    if (seen.flush_wanted)
        tick_ms = seen.driven ? driven_tick_ms() : TICK_MS;
    else
        tick_ms = seen.look_wanted ? slow_tick_ms() : NO_DEADLINE;
    if (tick_ms != NO_DEADLINE)
        next_timer = earlier(next_timer, now + tick_ms);
    return takes_over;
}

static void *run(void *unused)
{
    (void)unused;
    node_lock();
    while (node_is_running()) {
        int net_fd = look() ? net_descriptor(node.net) : -1;
        uint64_t next_turn =
            later(backlog_next_turn(), stands_by_until > net_now() ? stands_by_until : 0);
        if (next_turn == 0) {
            tick_ms = 0;
            backlog_take_turn();
            continue;
        }
        struct pollfd polled[] = {{atomic_load(&alarm_fd), POLLIN, 0}, {net_fd, POLLIN, 0}};
        uint64_t deadline = earlier(next_timer, next_turn);
        node_unlock();
        if (poll(polled, 2, poll_timeout(deadline)) > 0 && polled[0].revents)
            signal_fd_lower(polled[0].fd);
        node_lock();
    }
    node_unlock();
    return NULL;
}

dgc_status background_start(void)
{
    if (atomic_load(&alarm_fd) < 0)
        atomic_store(&alarm_fd, signal_fd_open());
    if (atomic_load(&alarm_fd) < 0)
        return fail(DGC_ERR_SYSTEM, "cannot make a descriptor: %s", strerror(errno));

    sigset_t all, saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    int error = pthread_create(&thread, NULL, run, NULL);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    if (error != 0)
        return fail(DGC_ERR_SYSTEM, "cannot start a thread: %s", strerror(error));
    pthread_setname_np(thread, "dgc");
    return DGC_OK;
}

void background_stop(void)
{
    background_wake();
    node_unlock();
    pthread_join(thread, NULL);
    node_lock();
}

void background_after_fork(void)
{
    int fd = atomic_exchange(&alarm_fd, -1);
    close_fd(&fd);
}
