/* A descriptor that one thread makes readable to wake another from poll. None of this needs the
 * lock. */
#ifndef DGC_RUNTIME_SIGNAL_FD_H
#define DGC_RUNTIME_SIGNAL_FD_H

#include <errno.h>
#include <limits.h>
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

static inline int poll_timeout(uint64_t deadline)
{
    if (deadline == NO_DEADLINE)
        return -1;
    uint64_t now = net_now();
    return (int)earlier(later(deadline, now) - now, INT_MAX);
}

#endif
