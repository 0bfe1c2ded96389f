/* An ordinary program on libgc: lot.c and bidders.c, which know nothing of this library. A bid
 * points to its bidder, and the bidder to the bid. */
#ifndef AUCTION_H
#define AUCTION_H

struct lot;
struct bid;
struct bidder;

/* lot.c */
struct lot *lot_open(void);
struct bid *lot_bid(struct lot *lot, struct bidder *bidder, int amount); /* NULL if too low */

/* bidders.c */
void bidder_outbid(struct bidder *bidder, int amount);

#endif
