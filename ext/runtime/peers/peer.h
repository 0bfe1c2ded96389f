/* What the runtime keeps for each peer, and what it does when one comes or goes. */
#ifndef DGC_RUNTIME_PEER_H
#define DGC_RUNTIME_PEER_H

#include "runtime/peers/inbound.h"

/* It lasts while there is a session, and after that until its last call has started. */
struct peer {
    struct link link; /* among the peers whose calls are waiting */
    node_id id;
    bool is_tool; /* it inspects, as dgcctl does */

    /* Zero between sessions, and never reused: a reply must not stray into a later session. */
    uint64_t session;

    uint32_t pending; /* our requests that it has not answered */

    struct link calls; /* its calls that have not started, as struct inbound */
    size_t call_bytes;
    uint64_t deepest_call; /* the greatest chain depth among them, or more */
    bool congested;        /* our queue to it is full, so its calls wait too */

    struct link refusals; /* its requests that still need their refusal sent */
};

/* Finds or makes the peer, and opens a session if there is none. */
enum net_status peer_open(node_id id, struct peer **opened);

/* NULL if there is none. */
struct peer *peer_by_id(node_id id);

void peer_forget_if_unused(struct peer *peer);

/* Whether a call to it would be queued. If not, a later peer_event will say when. */
bool peer_has_room(node_id id);

void peer_event(node_id id, enum net_event event, enum net_failure failure);

/* The sender of a request, or NULL if it wants no reply or its session is over. */
struct peer *peer_awaiting(const struct inbound *request);

/* Answers a request with a failure, now or when there is memory, and drops it. */
void peer_refuse(struct inbound *request, dgc_status status, const char *text);

/* Answers a request with the reference for a pinned item, and drops it. False if it had to be
 * refused instead. */
bool peer_answer(struct inbound *request, struct item item);

void peers_retry_refusals(uint64_t now);

void peers_stop(void);

#endif
