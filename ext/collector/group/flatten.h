/* The way back from a nested group to the paper's, in which each member has the whole marks list.
 * A group takes it for good, at any sign of a fault and before it merges with a flat one. Members
 * that the leader's word may not reach end their traces, which to the rest is a crash. */
#ifndef DGC_COLLECTOR_FLATTEN_H
#define DGC_COLLECTOR_FLATTEN_H

#include "collector/group/group.h"

/* As leader, gives every member the marks list. Does nothing to a group that is flat. */
void flatten(struct collector *c, struct trace *trace);

void flatten_receive(struct collector *c, struct trace *trace, const struct message *message);

/* Passes news of a fault up to the leader, which flattens. */
void flatten_advance(struct collector *c, struct trace *trace);

/* The trace has to end if it has lost its parent, or if the message shows that a fault has left it
 * and the sender with different ideas of their group. */
bool is_orphan(const struct trace *trace);
bool flatten_has_missed(const struct collector *c, const struct trace *trace,
                        const struct message *message);

/* For a member that flattens or ends: the joins that it has passed up may get no answer. */
void flatten_warn_guests(struct collector *c, const struct trace *trace);

#endif
