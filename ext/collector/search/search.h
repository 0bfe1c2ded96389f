/* The short cut before mark gray: a search backwards from a few suspects, one round of questions
 * after another. It ends at a root, or finds that nothing else reaches them and reclaims them.
 * Whatever it cannot settle, because the graph is large or a node does not answer, it leaves to a
 * trace. So it needs no recovery from faults. */
#ifndef DGC_COLLECTOR_SEARCH_H
#define DGC_COLLECTOR_SEARCH_H

#include "collector/core/state.h"

/* Takes the suspects that a search should try, and moves each open search on. */
void searches_flush(struct collector *c);

/* Handles any message of a search, this node's or another's. */
void search_receive(struct collector *c, node_id from, const struct message *message);

void searches_free(struct collector *c);

#endif
