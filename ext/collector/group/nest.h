/* Nested groups, which take a few rounds at any size: a group that joins another hangs whole from
 * one of its members, and nobody else is told. Only the leader knows all members, and the others
 * deal with their parent and their children. Nothing here survives a fault: see flatten.h. */
#ifndef DGC_COLLECTOR_NEST_H
#define DGC_COLLECTOR_NEST_H

#include "collector/group/group.h"

/* As leader, takes the joiner's group in. The terms have the view and features of the union. */
void nest_accept(struct collector *c, struct trace *trace, const struct join_offer *terms);

/* As a member, passes the join up to its parent. */
void nest_pass_up(struct collector *c, struct trace *trace, const struct join_offer *offer);

/* Sends a child a message that opens it, so that it owes an echo. */
void nest_open_child(struct collector *c, const struct trace *trace, struct child *child,
                     struct message message);

/* The parent has sent such a message. */
void nest_open(struct trace *trace);

/* NULL if the other is no child of this trace. */
struct child *nest_find_child(const struct trace *trace, struct trace_id other);

void nest_receive(struct collector *c, struct trace *trace, const struct message *message);

/* Forgets the promises that are kept. The leader goes after the oldest trace that is left. */
void nest_advance(struct collector *c, struct trace *trace);

#endif
