#include "runtime/backlog.h"

#include <sched.h>
#include <time.h>

#include "heap/heap.h"
#include "runtime/background.h"
#include "runtime/dispatch.h"

enum {
    SLICE = 1000, /* items; the records of this many fit one part of a report */
    TURN_US = 200,
    CALLS_LINGER_MS = 100,
};

static struct backlog {
    bool behind, has_deaths;
    uint64_t calls, last_call_at;
} backlog;

static uint64_t now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

void backlog_start(void)
{
    backlog = (struct backlog){0};
}

/* Returns how many there were. */
static uint32_t report_deaths(uint32_t most)
{
    uint32_t count = 0;
    for (uint32_t slot; count < most && (slot = heap_next_dead_exit()) != NO_SLOT; count++)
        collector_proxy_died(node.collector, slot);
    return count;
}

static void do_slice(uint64_t now, uint32_t effort)
{
    struct summary *summary = heap_take_summary();
    if (summary)
        collector_install_summary(node.collector, summary);
    if (effort > 0)
        backlog.has_deaths = report_deaths(effort) == effort;
    bool was_behind = backlog.behind;
    uint64_t deadline = collector_flush(node.collector, now, effort);
    backlog.behind = backlog.has_deaths || collector_has_work(node.collector);
    if (!backlog.behind)
        background_wake_by(deadline);
    else if (!was_behind)
        background_flush_soon();
}

void backlog_flush(uint64_t now)
{
    uint64_t calls = node.counters.calls_sent + node.counters.calls_served;
    if (calls != backlog.calls)
        backlog.last_call_at = now;
    backlog.calls = calls;
    do_slice(now, backlog.behind ? 0 : SLICE);
}

bool backlog_is_behind(void)
{
    return backlog.behind;
}

bool backlog_has_deaths(void)
{
    return backlog.has_deaths;
}

/* A mutex is not fair, and a scheduler lets a busy thread keep libzmq's waiting for milliseconds.
 * Yielding on a loaded machine costs most of our share, so it is done only for the sake of calls.
 */
static void give_way(uint64_t now)
{
    bool yields = now / 1000 < backlog.last_call_at + CALLS_LINGER_MS;
    node_unlock();
    if (yields)
        sched_yield();
    while (node_lock_is_wanted() && now_us() < now + TURN_US)
        sched_yield();
    node_lock();
}

void backlog_take_turn(void)
{
    uint64_t now = now_us(), end = now + TURN_US;
    for (; backlog.behind && now < end; now = now_us())
        do_slice(now / 1000, SLICE);
    dispatch_flush();
    give_way(now);
}
