/* How the leaders of two groups find each other and agree to merge. */
#ifndef DGC_COLLECTOR_JOIN_H
#define DGC_COLLECTOR_JOIN_H

#include "collector/group/group.h"

void join_receive(struct collector *c, struct trace *trace, const struct message *message);
void join_advance(struct collector *c, struct trace *trace);

#endif
