/* Recognising inherited connections by their addresses. libzmq's thread opens and closes them at
 * any moment, so no list of their descriptors is right at the instant of a fork. */
#include "net/access/inherited.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool inherited_is_at(const union socket_address *address, const struct endpoint *endpoint)
{
    sa_family_t family = address->any.sa_family;
    union socket_address wanted;
    if (!endpoint->tcp)
        return family == AF_UNIX &&
               strncmp(address->ipc.sun_path, endpoint->name, sizeof address->ipc.sun_path) == 0;
    if ((family != AF_INET && family != AF_INET6) || socket_address_port(address) != endpoint->port)
        return false;
    /* Looking a name up could block, so there the port has to do. */
    if (endpoint_is_wildcard(endpoint) || endpoint_socket_address(endpoint, &wanted) == 0)
        return true;
    if (family != wanted.any.sa_family)
        return false;
    return family == AF_INET ? address->v4.sin_addr.s_addr == wanted.v4.sin_addr.s_addr
                             : IN6_ARE_ADDR_EQUAL(&address->v6.sin6_addr, &wanted.v6.sin6_addr);
}

static void close_if_ours(int descriptor, inherited_test *is_ours, const void *context)
{
    int type;
    union socket_address near, far;
    socklen_t type_size = sizeof type, near_size = sizeof near, far_size = sizeof far;
    memset(&near, 0, sizeof near);
    memset(&far, 0, sizeof far);
    if (getsockopt(descriptor, SOL_SOCKET, SO_TYPE, &type, &type_size) != 0 ||
        type != SOCK_STREAM || getsockname(descriptor, &near.any, &near_size) != 0)
        return;
    (void)getpeername(descriptor, &far.any, &far_size);
    if (is_ours(context, &near, &far))
        close(descriptor);
}

void inherited_close(inherited_test *is_ours, const void *context)
{
    DIR *open_files = opendir("/proc/self/fd");
    if (!open_files) {
        long limit = sysconf(_SC_OPEN_MAX);
        for (int descriptor = 0; descriptor < limit && descriptor <= UINT16_MAX; descriptor++)
            close_if_ours(descriptor, is_ours, context);
        return;
    }
    for (const struct dirent *entry; (entry = readdir(open_files));)
        if (entry->d_name[0] != '.')
            close_if_ours((int)strtol(entry->d_name, NULL, 10), is_ours, context);
    closedir(open_files);
}
