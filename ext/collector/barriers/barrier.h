/* The paper's two barriers, which keep the summary true while the mutator runs.
 *
 * The mutator can reach an isolated object only through an entry or exit that a message names.
 * The transfer barrier then outdates all that the item reaches in the summary, until a collection
 * that began later replaces it. The reference modification barrier turns those items purple, which
 * a new summary does not undo. */
#ifndef DGC_COLLECTOR_BARRIER_H
#define DGC_COLLECTOR_BARRIER_H

#include "collector/tables/graph.h"

/* Applies both to an item that the mutator may have in hand, and to all that it reaches. */
void barrier_apply(struct collector *c, struct item_state *state);

/* Outdates the vertex and all that it reaches, and turns the exits among them purple. */
void barrier_outdate(struct collector *c, uint32_t start);

#endif
