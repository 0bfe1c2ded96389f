/* Takes each record and each event from the network to the room that deals with it. */
#ifndef DGC_RUNTIME_ROUTE_H
#define DGC_RUNTIME_ROUTE_H

#include "runtime/node/node.h"

extern const struct net_host route_net_host;

void route_stop(void);

#endif
