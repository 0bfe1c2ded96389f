/* The paper's network model: the links over which traces talk.
 *
 * To traces every fault is a broken link: each end hears of it sooner or later, messages from
 * before are lost, and the link may work again afterwards. A crash breaks all of a node's links
 * for good. Reference listing does not use these links, and so survives an outage. */
#ifndef DGC_COLLECTOR_POST_H
#define DGC_COLLECTOR_POST_H

#include "collector/network/peer.h"

/* Sends a trace message, to this node too. Either it arrives, or the link will be reported broken.
 * No handler runs before this returns. */
void post(struct collector *c, node_id to, const struct message *message);

/* Posts the words in as many copies of the message as they need, and returns that number. */
uint32_t post_split(struct collector *c, node_id to, struct message message, const u64_vec *words);

/* Makes sure that traces hear if the link to the node is broken, or when it breaks. */
void peer_watch(struct collector *c, node_id node);

#endif
