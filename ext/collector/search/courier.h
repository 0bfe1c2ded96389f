/* Carries a search's requests from its initiator to another node, and the answers back.
 *
 * A search opens no channel: the holders of an object are often clients that only its host can
 * reach. So each message starts with a route, and the nodes on it pass it on. A message may be lost
 * without a word, which the initiator finds out by the clock. */
#ifndef DGC_COLLECTOR_COURIER_H
#define DGC_COLLECTOR_COURIER_H

#include "collector/network/peer.h"

enum {
    LONGEST_ROUTE = 12, /* in nodes, with both ends */

    /* What is left of a message after the route and its length. */
    MOST_PARCEL_WORDS = MESSAGE_MAX_WORDS - 1 - LONGEST_ROUTE,
};

/* From the initiator to the node that is asked, also for an answer. */
struct search_route {
    node_id nodes[LONGEST_ROUTE];
    uint32_t length;
};

static inline node_id route_end(const struct search_route *route)
{
    return route->nodes[route->length - 1];
}

/* A message of a search. Its words are borrowed. */
struct parcel {
    enum message_type type;
    uint64_t request; /* the initiator's number, which an answer repeats */
    struct search_route route;
    const uint64_t *words;
    uint32_t word_count;
};

static inline bool parcel_is_answer(const struct parcel *parcel)
{
    return parcel->type == MSG_SEARCH_ANSWER || parcel->type == MSG_VERIFY_ANSWER ||
           parcel->type == MSG_SEARCH_REFUSED;
}

/* Whether the node takes part in searches, and a channel to it is open and working. */
bool courier_reaches(const struct collector *c, node_id node);

/* Sends the parcel to the next node on its way. False if it is certain not to arrive. */
bool courier_send(struct collector *c, const struct parcel *parcel);

/* True if the message has arrived where it was going. Otherwise it has been passed on, refused or,
 * if it is malformed, dropped. */
bool courier_receive(struct collector *c, node_id from, const struct message *message,
                     struct parcel *parcel);

#endif
