/* The listening socket. libzmq is handed it ready-made, because its own bind replaces whatever is
 * at an ipc path, and lets every user connect. */
#ifndef DGC_NET_ACCESS_LISTENER_H
#define DGC_NET_ACCESS_LISTENER_H

#include <sys/stat.h>

#include "net/access/endpoint.h"

struct listener {
    int socket;            /* -1 once libzmq owns it */
    struct endpoint bound; /* with the port that it got */
    union socket_address address;
    struct stat file; /* of the ipc socket, to tell it from a successor at the same path */
    bool made_file, made_directory;
};

/* A NULL endpoint asks for a private ipc one. Leaves nothing behind on failure. */
enum net_status listener_open(struct listener *listener, const struct endpoint *endpoint,
                              char error[NET_ERROR_SIZE]);

/* Removes what listener_open put in the file system, if that is still there. */
void listener_close(struct listener *listener);

/* For an endpoint that has just refused a connection: if it is a private one of this user's,
 * removes what its killed owner could not. */
void listener_remove_remains(const struct endpoint *endpoint);

#endif
