/* The peer table, and the links over which traces talk.
 *
 * To traces every fault is a broken link: each end hears of it sooner or later, messages from
 * before are lost, and the link may work again afterwards. A crash breaks all of a node's links
 * for good. Reference listing does not use these links, and so survives an outage. */
#ifndef DGC_COLLECTOR_PEER_H
#define DGC_COLLECTOR_PEER_H

#include "collector/core/state.h"

uint32_t peer_find(const struct collector *c, node_id node);

/* Finds or adds. NO_PEER if memory is short. Adding moves the table. */
uint32_t peer_obtain(struct collector *c, node_id node);

bool peer_is_away(const struct collector *c, node_id node);

/* Straight to the channel. False if memory is short. */
bool peer_send(struct collector *c, node_id to, const struct message *message);

/* Adds a record to the next batch of its kind. False if memory is short. */
bool peer_mail(struct collector *c, uint32_t peer, enum mailbox box, const uint64_t *words,
               uint32_t count);

/* Sends a trace message, to this node too. Either it arrives, or the link will be reported broken.
 * No handler runs before this returns, except the one that reads reports. */
void post(struct collector *c, node_id to, const struct message *message);

/* Posts the words in messages of limited size, and returns how many there were. */
uint32_t post_split(struct collector *c, node_id to, struct message message, const u64_vec *words);

/* The link to the node will be reported if it is broken, or when it breaks. */
void peer_watch(struct collector *c, node_id node);

enum receive_result peer_receive(struct collector *c, node_id from, const struct message *message);

/* Reports the links that traces have missed. */
void peers_report_missed(struct collector *c);

void peers_reset_all(struct collector *c);

/* Sends resets and batches. False if memory is short; the rest is kept. */
bool peers_flush(struct collector *c);

void peers_free(struct collector *c);

#endif
