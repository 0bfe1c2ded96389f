/* Whoever waits for a trace that will not answer is told so. */
#ifndef DGC_COLLECTOR_GONE_H
#define DGC_COLLECTOR_GONE_H

#include "collector/group/group.h"

/* For a trace that ends: tells the members of its group, and the other traces that await it. */
void gone_tell_members(struct collector *c, struct trace *trace);
void gone_tell_outsiders(struct collector *c, struct trace *trace);

/* Answers for a trace that has ended (NULL), or that takes the message's author for failed. False
 * if neither is so, and the trace should have the message. */
bool gone_turns_away(struct collector *c, const struct trace *trace, const struct message *message);

void gone_receive(struct collector *c, struct trace *trace, const struct message *gone);

#endif
