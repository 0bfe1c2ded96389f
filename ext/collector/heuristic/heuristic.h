/* The paper's heuristic: which entries start traces. It sends no messages.
 *
 * A cycle becomes garbage when its last holder from outside goes, or when its own last exit becomes
 * isolated. The first makes an entry eligible, unless a white holder remains for it to rely on. The
 * second makes the exit owed a trace. And whoever tells a trace "live" only out of doubt takes on
 * the duty to trace again. One trace from anywhere on a garbage cycle reclaims all of it.
 *
 * A trace that merges with another relies on it to have gone everywhere. So wherever a trace falls
 * short, the duty to go on from there falls due only when that trace has ended. */
#ifndef DGC_COLLECTOR_HEURISTIC_H
#define DGC_COLLECTOR_HEURISTIC_H

#include "collector/tables/graph.h"
#include "collector/trace/trace.h"

static inline bool is_eligible(const struct entry *entry)
{
    return entry->vulnerable && entry->active;
}

/* Queues the entry to start a trace, if it is eligible. */
void heuristic_enqueue(struct collector *c, struct entry *entry);

/* The entry has been taken off the queue. Returns whether a trace or search is to start from it.
 * One that is eligible but cannot start now is queued again by whatever it is waiting for. */
bool heuristic_dequeued(struct collector *c, struct entry *entry);

/* Makes the entry eligible, for the sake of a link that nothing relies on yet. */
void heuristic_suspect_new_link(struct collector *c, struct entry *entry);

/* A mark gray request has come from the peer. */
void heuristic_colour_holder(const struct collector *c, struct entry *entry, uint32_t peer,
                             const struct visit *visit);

/* A trace that is now over found the entry's exit list empty. */
void heuristic_entry_stopped_trace(struct collector *c, struct entry *entry);

void heuristic_entry_grayed(struct collector *c, struct entry *entry);
void heuristic_entry_whitened(struct collector *c, struct entry *entry);
void heuristic_trace_ended(struct collector *c, const struct trace *trace, bool found_garbage);
void heuristic_holder_left(struct collector *c, struct entry *entry, bool was_relied_on);

/* The item was called live because the mutator has been at it: trace once it is isolated. */
void heuristic_doubt_entry(struct collector *c, struct entry *entry);
void heuristic_doubt_exit(struct collector *c, struct exit *exit);

#endif
