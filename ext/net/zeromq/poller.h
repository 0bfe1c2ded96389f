/* One descriptor that is readable while a socket may have input, or once a deadline has passed. */
#ifndef DGC_NET_ZEROMQ_POLLER_H
#define DGC_NET_ZEROMQ_POLLER_H

#include <sys/queue.h>

#include "net/terms/terms.h"

/* The descriptor of a ZeroMQ socket signals only changes. So from a signal until the socket is
 * found empty, it stays in the poller's ready list. */
struct polled_socket {
    void *handle; /* NULL unless open */
    int descriptor;
    struct net_link *link; /* that it is part of; NULL if it is part of the router */
    bool ready;
    TAILQ_ENTRY(polled_socket) in_ready;
};

struct poller {
    int descriptor, timer;
    int bell; /* readable while a socket is ready: far cheaper than setting the timer */
    bool bell_rung;
    uint64_t timer_at;
    TAILQ_HEAD(, polled_socket) ready;
};

/* Closing is needed after a failure too. It changes nothing that a forked child shares. */
bool poller_open(struct poller *poller);
void poller_close(struct poller *poller);

bool poller_add(struct poller *poller, struct polled_socket *socket);
void poller_remove(struct poller *poller, struct polled_socket *socket);

/* Makes `knock` ready once for each connection that arrives, and not for as long as one waits. */
bool poller_add_listener(struct poller *poller, int descriptor, struct polled_socket *knock);
void poller_forget(struct poller *poller, int descriptor);

/* Puts the socket at the back of the ready list unless it is in it, or takes it out. */
void poller_set_ready(struct poller *poller, struct polled_socket *socket, bool ready);

/* Makes ready the sockets that have signalled. Does not wait. */
void poller_gather(struct poller *poller);
void poller_wake_at(struct poller *poller, uint64_t deadline);

#endif
