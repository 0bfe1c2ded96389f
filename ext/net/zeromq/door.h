/* Lets libzmq accept connections one at a time, and only while descriptors are free. Private to
 * this room.
 *
 * Left to itself, libzmq aborts (ipc) or spins (tcp) when it cannot accept. It cannot be handed an
 * accepted connection, and unbinding would close those that it has. But it waits with epoll, which
 * watches an open file, and then accepts by number, so the two can be made to differ:
 *
 *  - The ROUTER is bound to `slot` while that number is a copy of the bell, a local connection
 *    from the door to a second ZeroMQ socket. From then on libzmq waits for the bell.
 *  - To admit a client, the door puts the listening socket at that number, and sends a byte.
 *  - libzmq's thread wakes for both watchers of the bell. It accepts once, and reads the byte,
 *    which shuts the door again however late this thread may be.
 *  - The byte comes back as a message, and the door looks for the next client. */
#ifndef DGC_NET_ZEROMQ_DOOR_H
#define DGC_NET_ZEROMQ_DOOR_H

#include "net/access/listener.h"
#include "net/zeromq/socket.h"

struct door {
    struct listener listener;
    struct polled_socket knock; /* has no handle, and is ready when a client has connected */
    struct polled_socket bell;
    int rope, bell_end; /* the bell's connection: our end, and libzmq's */
    int slot;           /* libzmq's to close; -1 until the ROUTER is bound */
    bool ringing;       /* the byte has yet to come back */
    bool short_of_room; /* a client is waiting for descriptors to become free */
    uint64_t due_at;    /* for door_tick */
};

/* Takes over the open listener. */
void door_init(struct door *door, const struct listener *listener);
bool door_open(struct door *door, struct socket_set *set, struct polled_socket *router);

/* Closing has two halves, before the ROUTER is closed and after the context has ended. If the first
 * is false, libzmq would abort on either, so both must be left as they are. */
bool door_close(struct door *door, struct socket_set *set);
void door_free(struct door *door);

/* In a forked child, in place of closing. */
void door_abandon(struct door *door);

/* For when `knock` or `bell` is ready. */
void door_serve(struct door *door, struct socket_set *set);

/* Needed at `due_at`, and harmless at other times. */
void door_tick(struct door *door, struct socket_set *set, uint64_t now);

#endif
