/* The graph that an initiator puts together from the reachability reports of its trace, and from
 * which it tells live entries from garbage. An entry is live unless it stayed black, every holder
 * is accounted for, and nothing live reaches any of them. Entries of other traces in the group, its
 * neighbors, count as garbage until their own initiator says otherwise.
 *
 * Running out of memory is reported through must(). */
#ifndef DGC_COLLECTOR_VERDICT_H
#define DGC_COLLECTOR_VERDICT_H

#include "collector/core/state.h"

struct verdict;

/* The marks list is copied. */
struct verdict *verdict_create(struct collector *c, struct trace_id self, const trace_set *marks);
void verdict_free(struct verdict *verdict);

/* The next part of a node's report, in the format of docs/protocol.md. True if it is the last. A
 * malformed one is, and makes everything live. */
bool verdict_read_report(struct verdict *verdict, node_id node, const uint64_t *words,
                         uint32_t word_count);

/* Some entry that was black may be missing from the reports. */
void verdict_add_doubt(struct verdict *verdict);

/* After the last of a round of tallies. If true, every black entry is garbage, and none is listed.
 * If false, the verdict is of no use. */
bool verdict_accept_tally(struct verdict *verdict);

/* After the last full report, these two passes of a job decide. */
void verdict_find_live(struct verdict *verdict);
void verdict_spread_liveness(struct verdict *verdict);

/* False if a report was malformed, so that the trace has to be repeated. */
bool verdict_is_trusted(const struct verdict *verdict);

bool verdict_any_live(const struct verdict *verdict);
bool verdict_any_garbage(const struct verdict *verdict);

/* A pass that lists the garbage, and what it has listed for a node, which the caller empties. NULL
 * if the reports do not name the node. */
void verdict_list_garbage(struct verdict *verdict);
u64_vec *verdict_garbage(const struct verdict *verdict, node_id node);

/* The neighbor exchange. Members are named by their place in the marks list, and entries by pairs
 * of words: node and object. */

/* Queues, for each member, its entries that this trace has not found live yet. */
void verdict_queue_neighbors(struct verdict *verdict);

/* Queues for the member each of these entries that is live, now or once it turns out to be. */
void verdict_subscribe(struct verdict *verdict, uint32_t member, const uint64_t *pairs,
                       uint32_t word_count);

void verdict_mark_live(struct verdict *verdict, const uint64_t *pairs, uint32_t word_count);

/* What is queued for the member. The caller empties it. */
u64_vec *verdict_outbox(struct verdict *verdict, uint32_t member);

#endif
