/* What is for sale. It keeps only the best bid. */
#include <gc.h>
#include <stdio.h>

#include "auction.h"

struct bid {
    struct bidder *bidder;
    int amount;
};

struct lot {
    struct bid *best;
};

struct lot *lot_open(void)
{
    return GC_NEW(struct lot);
}

static void report_reclaimed(void *bid, void *unused)
{
    (void)unused;
    fprintf(stderr, "reclaimed the bid of %d\n", ((struct bid *)bid)->amount);
}

struct bid *lot_bid(struct lot *lot, struct bidder *bidder, int amount)
{
    struct bid *beaten = lot->best;
    if (beaten && amount <= beaten->amount)
        return NULL;
    struct bid *bid = lot->best = GC_NEW(struct bid);
    *bid = (struct bid){bidder, amount};
    GC_REGISTER_FINALIZER_NO_ORDER(bid, report_reclaimed, NULL, NULL, NULL);
    if (beaten)
        bidder_outbid(beaten->bidder, amount);
    return bid;
}
