/* The way in for all that the transport hands up. */
#ifndef DGC_NET_PEERS_RECEIVE_H
#define DGC_NET_PEERS_RECEIVE_H

#include "net/peers/roster.h"

void receive_arrival(struct net *net, const struct arrival *arrival);

#endif
