/* Letting go of a transport in a forked child, where libzmq cannot be called.
 *
 * libzmq's thread opens and closes connections at any moment, so no list of their descriptors is
 * right at the instant of a fork. They are recognised by their addresses instead. */
#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "net/transport.h"

static in_port_t port_of(const union socket_address *address)
{
    return address->any.sa_family == AF_INET ? address->v4.sin_port : address->v6.sin6_port;
}

static bool is_internet(const union socket_address *address)
{
    return address->any.sa_family == AF_INET || address->any.sa_family == AF_INET6;
}

static bool is_at(const union socket_address *address, const struct endpoint *endpoint)
{
    union socket_address wanted;
    if (!endpoint->tcp)
        return address->any.sa_family == AF_UNIX &&
               strncmp(address->ipc.sun_path, endpoint->name, sizeof address->ipc.sun_path) == 0;
    if (!is_internet(address) || ntohs(port_of(address)) != endpoint->port)
        return false;
    /* Looking a name up could block, so there the port has to do. */
    if (endpoint_is_wildcard(endpoint) || endpoint_socket_address(endpoint, &wanted) == 0)
        return true;
    if (address->any.sa_family != wanted.any.sa_family)
        return false;
    return wanted.any.sa_family == AF_INET
               ? address->v4.sin_addr.s_addr == wanted.v4.sin_addr.s_addr
               : IN6_ARE_ADDR_EQUAL(&address->v6.sin6_addr, &wanted.v6.sin6_addr);
}

static bool is_our_connection(const struct transport *transport, int descriptor)
{
    int type;
    union socket_address near, far;
    socklen_t type_size = sizeof type, near_size = sizeof near, far_size = sizeof far;
    memset(&near, 0, sizeof near);
    memset(&far, 0, sizeof far);
    if (getsockopt(descriptor, SOL_SOCKET, SO_TYPE, &type, &type_size) != 0 ||
        type != SOCK_STREAM || getsockname(descriptor, &near.any, &near_size) != 0)
        return false;
    if (is_at(&near, &transport->listener.bound))
        return true;
    if (getpeername(descriptor, &far.any, &far_size) != 0)
        return false;
    for (struct link *link = LIST_FIRST(&transport->links); link;
         link = LIST_NEXT(link, in_transport))
        if (is_at(&far, &link->endpoint))
            return true;
    return false;
}

static void close_if_ours(const struct transport *transport, int descriptor)
{
    if (is_our_connection(transport, descriptor))
        close(descriptor);
}

static void close_connections(const struct transport *transport)
{
    DIR *open_files = opendir("/proc/self/fd");
    if (!open_files) {
        long limit = sysconf(_SC_OPEN_MAX);
        for (int descriptor = 0; descriptor < limit && descriptor <= UINT16_MAX; descriptor++)
            close_if_ours(transport, descriptor);
        return;
    }
    for (const struct dirent *entry; (entry = readdir(open_files));)
        if (entry->d_name[0] != '.')
            close_if_ours(transport, (int)strtol(entry->d_name, NULL, 10));
    closedir(open_files);
}

static void abandon_source(const struct source *source)
{
    if (source->socket)
        close(source->descriptor);
}

void transport_abandon(struct transport *transport)
{
    /* These three are shared with the parent, so they are closed and never changed. */
    close(transport->poller);
    close(transport->timer);
    close(transport->bell);
    close_connections(transport);
    abandon_source(&transport->router);
    abandon_source(&transport->monitor);
    abandon_source(&transport->authenticator);
    for (struct link *link = LIST_FIRST(&transport->links), *next; link; link = next) {
        next = LIST_NEXT(link, in_transport);
        abandon_source(&link->data);
        abandon_source(&link->monitor);
        mem_free(link);
    }
}
