/* The stages of a group follow each other at its leader's word. */
#ifndef DGC_COLLECTOR_STAGE_H
#define DGC_COLLECTOR_STAGE_H

#include "collector/group/group.h"

/* As leader, moves every member on. */
void stage_announce(struct collector *c, struct trace *trace, enum stage stage);
void stage_receive(struct collector *c, struct trace *trace, const struct message *message);

/* Ends the exchange, the one stage that detects its own end. The token ends those before it. */
void stage_advance(struct collector *c, struct trace *trace);

#endif
