/* One open search at its initiator. It goes in rounds: questions to the holders at the edge of what
 * it knows, then verification of any garbage, then the discard. */
#ifndef DGC_COLLECTOR_ROUNDS_H
#define DGC_COLLECTOR_ROUNDS_H

#include "collector/search/upstream.h"

/* collector.searches owns it. */
struct back_search {
    struct upstream graph;
    uint32_t suspect_count; /* they are the graph's first entries */
    enum rigour rigour;
    enum {
        SEARCH_ASKING,
        SEARCH_VERIFYING,
        SEARCH_DONE,
        SEARCH_DISTURBED, /* what it saw has changed, so another may do better */
        SEARCH_FAILED,
    } state;
    bool found_garbage;
    bool insisted;  /* some suspect relies on an exit that was in use */
    bool held_back; /* it would have gone deep, but for the node's restraint */
    uint32_t rounds;
    uint64_t request; /* the number that this round's messages carry */
    uint32_t answers_awaited;
    uint64_t give_up_at;
};

static inline bool search_has_ended(const struct back_search *search)
{
    return search->state >= SEARCH_DONE;
}

bool search_is_deep(const struct back_search *search);

/* Goes on until the search has ended, or has to wait for answers. */
void rounds_advance(struct collector *c, struct back_search *search);

/* Takes note of an answer, if it is one that the search is waiting for. */
void rounds_on_answer(struct collector *c, struct back_search *search, const struct parcel *answer);

/* Does what any node's search asks of this one, and answers. */
void rounds_on_request(struct collector *c, const struct parcel *request);

#endif
