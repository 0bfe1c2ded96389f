/* An attempt to find out which node listens on an endpoint. */
#ifndef DGC_NET_PEERS_DIAL_H
#define DGC_NET_PEERS_DIAL_H

#include <sys/queue.h>

#include "net/peers/connector.h"

struct net_dial {
    struct endpoint endpoint;
    struct connector connector;
    uint32_t key_index; /* of the admitted key that is being tried */
    node_id answer;
    LIST_ENTRY(net_dial) in_net;
};

void dial_serve(struct station *station, struct net_dial *dial);
void dial_lose_link(struct station *station, struct net_dial *dial, enum net_obstacle obstacle);

#endif
