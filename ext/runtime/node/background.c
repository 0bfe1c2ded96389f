/* Wakes the background thread, and works out how long it may sleep. */
#include "runtime/node/background.h"

#include <stdatomic.h>
#include <time.h>

#include "runtime/node/signal_fd.h"

enum {
    TICK_MS = 2,        /* how long a queued call or reply can wait for a flush */
    DRIVEN_TICK_MS = 8, /* the same while the program drives, and so sends most of them itself */
    LONGEST_TICK_MS = 25,
    TICKS_PER_FAILURE_TIMEOUT = 100,
    WAKER_PATIENCE_MS = 1000,
};

/* Wakers hold no lock, so they are counted while they may have the descriptor's number in hand. */
static atomic_int alarm_fd = -1, wakers;

static uint64_t next_timer;

/* The longest that the thread will now sleep, timers apart; zero while it is awake. */
static uint64_t tick_ms;

/* What has been noted or asked for since the last look, and what the present look began with. */
static struct news {
    bool driven, flush_wanted, look_wanted;
} news, seen;

/* Until then the backlog is left to the program's threads. That is only just longer than a rest
 * between turns, or a program that took a turn now and then would keep this thread idle. */
static uint64_t stands_by_until;

void background_wake(void)
{
    wakers++;
    int fd = atomic_load(&alarm_fd);
    if (fd >= 0)
        signal_fd_raise(fd);
    wakers--;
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

bool background_begin_look(void)
{
    seen = news;
    tick_ms = 0;
    next_timer = NO_DEADLINE;
    return seen.driven;
}

void background_end_look(uint64_t now)
{
    news = (struct news){0};
    if (seen.flush_wanted)
        tick_ms = seen.driven ? driven_tick_ms() : TICK_MS;
    else
        tick_ms = seen.look_wanted ? slow_tick_ms() : NO_DEADLINE;
    if (tick_ms != NO_DEADLINE)
        next_timer = earlier(next_timer, now + tick_ms);
}

bool background_sleep(int net_fd, uint64_t next_turn)
{
    next_turn = later(next_turn, stands_by_until > net_now() ? stands_by_until : 0);
    if (next_turn == 0) {
        tick_ms = 0;
        return false;
    }
    uint64_t deadline = earlier(next_timer, next_turn);
    int fd = atomic_load(&alarm_fd);
    node_unlock();
    if (signal_fd_wait(fd, net_fd, deadline))
        signal_fd_lower(fd);
    node_lock();
    return true;
}

dgc_status background_start(void)
{
    alarm_fd = signal_fd_open();
    return alarm_fd >= 0 ? DGC_OK : fail_to("make a descriptor", errno);
}

/* A waker that a signal handler has interrupted may never go on. The descriptor is then leaked. */
void background_stop(void)
{
    int fd = atomic_exchange(&alarm_fd, -1);
    for (uint64_t end = deadline_after(WAKER_PATIENCE_MS); fd >= 0 && wakers > 0;) {
        if (net_now() >= end)
            return;
        nanosleep(&(struct timespec){.tv_nsec = 1000}, NULL);
    }
    close_fd(&fd);
}

void background_after_fork(void)
{
    wakers = 0;
    background_stop();
}
