/* Tells live entries from garbage. An entry is live unless it stayed black, every holder is
 * accounted for, and nothing live reaches any of them. Entries of other traces in the group, its
 * neighbors, count as garbage until their own initiator says otherwise. */
#ifndef DGC_COLLECTOR_VERDICT_H
#define DGC_COLLECTOR_VERDICT_H

#include "collector/verdict/evidence.h"

/* After the last of a round of tallies. If true, every black entry is garbage, and none is listed.
 * If false, the evidence is of no use. */
bool verdict_accept_tally(struct evidence *evidence);

/* After the last full report: begins the job that finds the live entries. */
void verdict_decide(struct evidence *evidence);

bool verdict_any_garbage(const struct evidence *evidence);

/* For a pass: adds the next slice of the garbage to the list of each site. */
void verdict_list_garbage(struct evidence *evidence);

/* ---- The neighbor exchange, which names an entry by a pair of words: node and object ---- */

/* Queues, in each member's outbox, its entries that this trace has not found live yet. */
void verdict_queue_neighbors(struct evidence *evidence);

/* Queues for the member each of these entries that is live, now or once it turns out to be. */
void verdict_subscribe(struct evidence *evidence, uint32_t member, const uint64_t *pairs,
                       uint32_t word_count);

void verdict_mark_live(struct evidence *evidence, const uint64_t *pairs, uint32_t word_count);

#endif
