/* What the token is to a flat group, the echo is to a nested one. Whatever a parent sends down
 * opens the child, which echoes once it and all below it are done with the stage. */
#ifndef DGC_COLLECTOR_ECHO_H
#define DGC_COLLECTOR_ECHO_H

#include "collector/group/group.h"

void echo_receive(struct collector *c, struct trace *trace, const struct message *message);
void echo_advance(struct collector *c, struct trace *trace);

#endif
