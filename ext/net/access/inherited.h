/* Closing a parent's connections in a forked child, so that they do not hide its death. */
#ifndef DGC_NET_ACCESS_INHERITED_H
#define DGC_NET_ACCESS_INHERITED_H

#include "net/access/endpoint.h"

/* Given the two ends of a stream socket. `far` is all zeroes if the socket is not connected. */
typedef bool inherited_test(const void *context, const union socket_address *near,
                            const union socket_address *far);

void inherited_close(inherited_test *is_ours, const void *context);
bool inherited_is_at(const union socket_address *address, const struct endpoint *endpoint);

#endif
