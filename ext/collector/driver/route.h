/* The way from a message to its handler. */
#ifndef DGC_COLLECTOR_ROUTE_H
#define DGC_COLLECTOR_ROUTE_H

#include "collector/core/state.h"

/* Hands on the messages in the inbox. Stops when the effort runs out or a job begins. */
void route_inbox(struct collector *c);

#endif
