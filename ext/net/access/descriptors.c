/* Counting free descriptors, and keeping clear of the standard three. */
#include "net/access/descriptors.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "net/terms/bytes.h"

enum {
    BATCH = 64,
    LARGEST_RESERVE = 64,
};

static int table_size(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_NOFILE, &limit) == 0 ? (int)min_u64(limit.rlim_cur, INT_MAX) : 0;
}

static bool is_free(int descriptor)
{
    return fcntl(descriptor, F_GETFD) < 0;
}

/* The kernel gives out the lowest number, so the search starts at the top. poll rules out a batch
 * of open ones in one call, but takes those opened with O_PATH for closed. */
bool descriptors_suffice(unsigned need)
{
    unsigned missing = need;
    for (int next = table_size(); next > 0 && missing > 0;) {
        struct pollfd batch[BATCH];
        nfds_t count = 0;
        while (count < BATCH && next > 0)
            batch[count++] = (struct pollfd){.fd = --next, .revents = POLLNVAL};
        (void)poll(batch, count, 0);
        for (nfds_t i = 0; i < count && missing > 0; i++)
            missing -= (batch[i].revents & POLLNVAL) && is_free(batch[i].fd);
    }
    return missing == 0;
}

bool descriptors_suffice_for_new_peer(void)
{
    return descriptors_suffice((unsigned)min_u64((uint64_t)table_size() / 4, LARGEST_RESERVE));
}

void descriptors_plug_standard(void)
{
    for (int standard = STDIN_FILENO; standard <= STDERR_FILENO; standard++) {
        int plug = is_free(standard) ? open("/dev/null", O_RDWR) : -1;
        if (plug > STDERR_FILENO)
            close(plug);
    }
}

void descriptor_close(int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
}
