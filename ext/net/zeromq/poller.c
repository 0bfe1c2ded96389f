/* An epoll set of the sockets' descriptors, a timer and a bell. */
#include "net/zeromq/poller.h"

#include <errno.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#define SOCKETS_PER_GATHER 64

static bool watch(struct poller *poller, int descriptor, struct polled_socket *socket)
{
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = socket};
    return descriptor >= 0 && epoll_ctl(poller->descriptor, EPOLL_CTL_ADD, descriptor, &event) == 0;
}

bool poller_open(struct poller *poller)
{
    *poller = (struct poller){.descriptor = epoll_create1(EPOLL_CLOEXEC), .timer_at = NET_NEVER};
    poller->timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    poller->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    TAILQ_INIT(&poller->ready);
    return poller->descriptor >= 0 && watch(poller, poller->timer, NULL) &&
           watch(poller, poller->bell, NULL);
}

void poller_close(struct poller *poller)
{
    const int descriptors[] = {poller->bell, poller->timer, poller->descriptor};
    for (size_t i = 0; i < sizeof descriptors / sizeof *descriptors; i++)
        if (descriptors[i] >= 0)
            close(descriptors[i]);
}

/* A socket signals nothing until it has been found empty once, so it starts as ready. */
bool poller_add(struct poller *poller, struct polled_socket *socket)
{
    poller_set_ready(poller, socket, true);
    return watch(poller, socket->descriptor, socket);
}

void poller_remove(struct poller *poller, struct polled_socket *socket)
{
    poller_set_ready(poller, socket, false);
    poller_forget(poller, socket->descriptor);
}

bool poller_add_listener(struct poller *poller, int descriptor, struct polled_socket *knock)
{
    struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.ptr = knock};
    return epoll_ctl(poller->descriptor, EPOLL_CTL_ADD, descriptor, &event) == 0;
}

void poller_forget(struct poller *poller, int descriptor)
{
    (void)epoll_ctl(poller->descriptor, EPOLL_CTL_DEL, descriptor, NULL);
}

void poller_set_ready(struct poller *poller, struct polled_socket *socket, bool ready)
{
    if (ready && !socket->ready)
        TAILQ_INSERT_TAIL(&poller->ready, socket, in_ready);
    else if (!ready && socket->ready)
        TAILQ_REMOVE(&poller->ready, socket, in_ready);
    socket->ready = ready;
}

void poller_gather(struct poller *poller)
{
    struct epoll_event events[SOCKETS_PER_GATHER];
    long count = TEMP_FAILURE_RETRY(epoll_wait(poller->descriptor, events, SOCKETS_PER_GATHER, 0));
    for (long i = 0; i < count; i++)
        if (events[i].data.ptr)
            poller_set_ready(poller, events[i].data.ptr, true);
}

/* The timer is never read: it stays readable until it is set anew. */
void poller_wake_at(struct poller *poller, uint64_t deadline)
{
    eventfd_t count;
    bool ring = !TAILQ_EMPTY(&poller->ready);
    if (ring != poller->bell_rung &&
        (ring ? eventfd_write(poller->bell, 1) : eventfd_read(poller->bell, &count)) == 0)
        poller->bell_rung = ring;

    if (deadline == poller->timer_at)
        return;
    struct itimerspec when = {0};
    if (deadline != NET_NEVER)
        when.it_value = (struct timespec){.tv_sec = (time_t)(deadline / 1000),
                                          .tv_nsec = (long)(deadline % 1000) * 1000000 + 1};
    if (timerfd_settime(poller->timer, TFD_TIMER_ABSTIME, &when, NULL) == 0)
        poller->timer_at = deadline;
}
