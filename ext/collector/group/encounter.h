/* What a trace does on meeting another: merge with it if both are in mark gray, and otherwise take
 * over where it stopped, once the other has left or failed. */
#ifndef DGC_COLLECTOR_ENCOUNTER_H
#define DGC_COLLECTOR_ENCOUNTER_H

#include "collector/group/group.h"

/* The trace's visit to the node has met the other trace. */
void encounter_note(struct collector *c, struct trace *trace, node_id node, struct trace_id other);

/* The other trace is past mark gray, so there will be no merge with it. */
void encounter_on_finished(struct trace *trace, struct trace_id other);

void encounter_receive(struct collector *c, struct trace *trace, const struct message *message);
void encounter_advance(struct collector *c, struct trace *trace);

/* Asks again for every merge that is outstanding: a failed leader takes its join list with it. */
void encounter_reissue_requests(struct collector *c, struct trace *trace);

/* For a member of a nested group whose leader has found all its promised traces in the group. */
void encounter_note_promises_kept(struct collector *c, struct trace *trace);

/* A trace with which it was to merge has failed, or gone on without it. */
bool has_broken_promise(const struct trace *trace);

/* Every trace that it has met, or been met by, is in its group, promised or out of the way. */
bool encounters_are_resolved(const struct trace *trace);

/* The trace stopped at entries on the node, and no member of its group has covered them. */
bool has_loose_ends_at(const struct trace *trace, node_id node);

#endif
