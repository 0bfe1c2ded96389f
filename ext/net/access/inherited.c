/* Recognising accepted connections by their local address, which no socket of the program can have
 * while the node listens there. libzmq's thread opens and closes them at any moment, so no list of
 * their descriptors is right at the instant of a fork. */
#include "net/access/inherited.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "net/access/descriptors.h"

static int socket_option(int descriptor, int option)
{
    int value;
    socklen_t size = sizeof value;
    return getsockopt(descriptor, SOL_SOCKET, option, &value, &size) == 0 ? value : -1;
}

static void close_if_accepted(int descriptor, const struct listener *listener)
{
    union socket_address near;
    socklen_t size = sizeof near;
    memset(&near, 0, sizeof near);
    if (socket_option(descriptor, SO_TYPE) == SOCK_STREAM &&
        socket_option(descriptor, SO_ACCEPTCONN) == 0 &&
        getsockname(descriptor, &near.any, &size) == 0 && listener_covers(listener, &near))
        close(descriptor);
}

void inherited_close(struct listener *listener)
{
    for (unsigned i = 0; i < listener->addresses.count; i++)
        descriptor_close(&listener->sockets[i]);
    DIR *open_files = opendir("/proc/self/fd");
    if (!open_files) {
        long limit = sysconf(_SC_OPEN_MAX);
        for (int descriptor = 0; descriptor < limit && descriptor <= UINT16_MAX; descriptor++)
            close_if_accepted(descriptor, listener);
        return;
    }
    for (const struct dirent *entry; (entry = readdir(open_files));)
        if (entry->d_name[0] != '.')
            close_if_accepted((int)strtol(entry->d_name, NULL, 10), listener);
    closedir(open_files);
}
