/* Closing a parent's accepted connections in a forked child, so that they do not hide its death. */
#ifndef DGC_NET_ACCESS_INHERITED_H
#define DGC_NET_ACCESS_INHERITED_H

#include "net/access/listener.h"

/* Closes the listening sockets too, and leaves the parent's files alone. */
void inherited_close(struct listener *listener);

#endif
