/* All that touches ZeroMQ sockets: frames in and out over connections that may break at any time.
 *
 * Incoming connections share one ROUTER and are known by their routes. Each outgoing one is a link:
 * a DEALER that makes one attempt and is then closed, so that nothing waits in it for a later
 * connection. Both kinds carry frames both ways. */
#ifndef DGC_NET_TRANSPORT_H
#define DGC_NET_TRANSPORT_H

#include <sys/queue.h>
#include <zmq.h>

#include "net/frame.h"
#include "net/keys.h"
#include "net/listener.h"

/* A socket that is waited on. Its descriptor only signals changes, so from then until it is found
 * empty it stays in the transport's ready list. */
struct source {
    void *socket;
    int descriptor;
    struct link *link; /* NULL for the transport's own */
    bool ready;
    TAILQ_ENTRY(source) in_ready;
};

/* A routing id. The connecting node chooses it, so it is a claim and no proof. */
struct route {
    node_id node; /* NO_NODE: no route */
    uint64_t serial;
};

struct link {
    struct source data, monitor;
    struct endpoint endpoint;
    bool secure;
    struct net_key key; /* if secure, what the other end has proved to hold */
    bool connected, shook_hands, down;
    enum net_obstacle obstacle;
    void *owner;
    LIST_ENTRY(link) in_transport;
};

struct transport {
    void *context;
    struct listener listener;
    struct keyring keys;
    bool allows_tcp;
    node_id self;
    uint64_t last_serial;
    struct source router, monitor, authenticator;
    LIST_HEAD(, link) links;
    TAILQ_HEAD(, source) ready;
    int poller, timer;
    uint64_t timer_at;
    int bell; /* readable while a source is ready: far cheaper than setting the timer */
    bool bell_rung;
    unsigned budget, turn; /* reads left in this round, and for the source at the front */
    zmq_msg_t message;     /* holds the bytes of the latest arrival */
};

enum arrival_kind {
    ARRIVAL_MESSAGE,    /* on `link`, or else on `route` */
    ARRIVAL_LINK_DOWN,  /* after the link's last message; the link must be closed */
    ARRIVAL_ROUTE_DOWN, /* some route that used `descriptor`, a number that is soon reused */
    ARRIVAL_REFUSAL,    /* something was turned away: see `refusal` */
};

struct arrival {
    enum arrival_kind kind;
    struct link *link;
    struct route route;
    int descriptor;
    const uint8_t *bytes;
    size_t size;
    char refusal[NET_ERROR_SIZE];
};

enum send_result {
    SEND_DONE,
    SEND_LATER, /* the connection is full, or memory is short */
    SEND_NO_CONNECTION,
};

/* Set listener, keys, allows_tcp and self first. On failure too, transport_close is needed. */
enum net_status transport_open(struct transport *transport, uint32_t peer_limit,
                               char error[NET_ERROR_SIZE]);
void transport_close(struct transport *transport);
void transport_abandon(struct transport *transport);

/* Begins a round of bounded length, in which transport_next gives arrivals until it is false. Each
 * lasts until the next. Links may be opened and closed meanwhile. */
void transport_poll(struct transport *transport);
bool transport_next(struct transport *transport, struct arrival *arrival);

static inline bool transport_is_drained(const struct transport *transport)
{
    return TAILQ_EMPTY(&transport->ready);
}

/* Makes the poller readable from the deadline on, or at once if not drained. */
void transport_wake_at(struct transport *transport, uint64_t deadline);

/* Whether the latest message came from the holder of that key, or by a way that has no keys. */
bool transport_sender_holds(const struct transport *transport, const struct arrival *arrival,
                            const struct net_key *key);

/* Sends on the link, or on the route if the link is NULL. */
enum send_result transport_send(struct transport *transport, struct link *link,
                                const struct route *route, const struct frame *frame);

/* With a key, the link is CURVE and only that key's holder can answer. NULL if resources are short.
 * A host name is looked up as IPv6 if prefer_ipv6, and otherwise as IPv4. */
struct link *link_open(struct transport *transport, const struct endpoint *endpoint,
                       const struct net_key *key, bool prefer_ipv6, void *owner);

/* What was sent on a link that is up gets a moment to leave. */
void link_close(struct transport *transport, struct link *link);

/* --- Shared by the transport's own files --- */

enum {
    ROUTE_TAG = 'd', /* libzmq keeps routing ids that begin with a zero for itself */
    ROUTE_SIZE = 1 + 2 * sizeof(uint64_t),
};

static inline bool transport_listens_securely(const struct transport *transport)
{
    return transport->listener.bound.tcp && keyring_public_key(&transport->keys);
}

void route_encode(const struct route *route, uint8_t id[ROUTE_SIZE]);
void source_mark_ready(struct transport *transport, struct source *source);

#endif
