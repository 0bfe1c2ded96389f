/* The paper's group termination: a token finds out that every member is done with a stage. */
#ifndef DGC_COLLECTOR_TOKEN_H
#define DGC_COLLECTOR_TOKEN_H

#include "collector/group/group.h"

void token_receive(struct collector *c, struct trace *trace, const struct message *message);
void token_advance(struct collector *c, struct trace *trace);

#endif
