/* A descriptor that one thread makes readable to wake another. None of this needs the lock. */
#ifndef DGC_RUNTIME_SIGNAL_FD_H
#define DGC_RUNTIME_SIGNAL_FD_H

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "runtime/node/node.h"

static inline int signal_fd_open(void)
{
    return eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
}

/* Safe in a signal handler. */
static inline void signal_fd_raise(int fd)
{
    int saved = errno;
    eventfd_write(fd, 1);
    errno = saved;
}

static inline void signal_fd_lower(int fd)
{
    eventfd_t count;
    eventfd_read(fd, &count);
}

static inline void close_fd(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

/* Sleeps until either descriptor is readable, or the deadline. True if `fd` has been raised. */
static inline bool signal_fd_wait(int fd, int other_fd, uint64_t deadline)
{
    struct pollfd polled[] = {{fd, POLLIN, 0}, {other_fd, POLLIN, 0}};
    uint64_t now = deadline == NO_DEADLINE ? 0 : net_now();
    int timeout_ms = (int)earlier(later(deadline, now) - now, INT_MAX);
    return poll(polled, 2, deadline == NO_DEADLINE ? -1 : timeout_ms) > 0 && polled[0].revents;
}

#endif
