/* The hello and the welcome that open a connection, and tell each end who the other is. */
#ifndef DGC_NET_PEERS_GREETING_H
#define DGC_NET_PEERS_GREETING_H

#include "net/peers/roster.h"

void greeting_answer_hello(struct net *net, const struct arrival *arrival);

/* Takes any frame on a link that has not been welcomed yet. */
void greeting_take_answer(struct net *net, const struct arrival *arrival);

/* Refuses a message whose sender does not hold the key of the node that it names. */
void greeting_refuse_forgery(struct net *net, node_id claimed);

#endif
