/* Puts threads to sleep and wakes them: the driver by a descriptor, the others by a semaphore. */
#include "runtime/node/sleeper.h"

#include <time.h>

#include "runtime/node/signal_fd.h"

struct sleepers sleepers = {.unwoken = EMPTY_LIST(sleepers.unwoken)};
_Thread_local bool is_asleep;
static int driver_fd = -1;

dgc_status sleepers_start(void)
{
    driver_fd = signal_fd_open();
    return driver_fd >= 0 ? DGC_OK : fail_to("make a descriptor", errno);
}

void sleeper_enlist(struct sleeper *sleeper)
{
    sleeper->drives = !sleepers.has_driver;
    sleeper->net_fd = net_descriptor(node.net);
    sleeper->wake_fd = driver_fd;
    sem_init(&sleeper->woken, 0, 0);
    sleepers.has_driver = true;
    list_append(&sleepers.unwoken, &sleeper->link);
}

/* Without the lock. It may end early, as when libgc stops the world. */
static void *sleep_once(void *argument)
{
    struct sleeper *sleeper = argument;
    if (sleeper->drives) {
        signal_fd_wait(sleeper->wake_fd, sleeper->net_fd, sleeper->deadline);
    } else if (sleeper->deadline == NO_DEADLINE) {
        sem_wait(&sleeper->woken);
    } else {
        const struct timespec end = {(time_t)(sleeper->deadline / 1000),
                                     (long)(sleeper->deadline % 1000 * 1000000)};
        sem_clockwait(&sleeper->woken, CLOCK_MONOTONIC, &end);
    }
    return NULL;
}

void sleeper_sleep(struct sleeper *sleeper, dgc_blocker blocker)
{
    sleepers.count++;
    is_asleep = true;
    node_unlock();
    if (blocker)
        blocker(sleep_once, sleeper);
    else
        sleep_once(sleeper);
    node_lock();
    is_asleep = false;
    sleepers.count--;

    bool was_woken = !sleeper->link.next;
    if (sleeper->drives && was_woken)
        signal_fd_lower(sleeper->wake_fd);
    if (sleeper->drives)
        sleepers.has_driver = false;
    list_remove(&sleeper->link);
    sem_destroy(&sleeper->woken);
}

void sleeper_wake(struct sleeper *sleeper)
{
    list_remove(&sleeper->link);
    if (sleeper->drives)
        signal_fd_raise(sleeper->wake_fd);
    else
        sem_post(&sleeper->woken);
}

void sleepers_wake_for(const void *subject)
{
    for (struct sleeper *sleeper = list_first(&sleepers.unwoken), *next; sleeper; sleeper = next) {
        next = list_next(&sleepers.unwoken, &sleeper->link);
        if (sleeper->subject == subject)
            sleeper_wake(sleeper);
    }
}

void sleepers_wake_all(void)
{
    for (struct sleeper *sleeper; (sleeper = list_pop(&sleepers.unwoken));)
        sleeper_wake(sleeper);
}

void sleepers_after_fork(void)
{
    sleepers = (struct sleepers){.unwoken = EMPTY_LIST(sleepers.unwoken)};
    sleepers_stop();
}

void sleepers_stop(void)
{
    close_fd(&driver_fd);
}
