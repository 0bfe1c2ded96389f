/* Linked with bidders.c in place of lot.c. A `struct lot *` or `struct bid *` is a reference here.
 * The worker serves while the program waits for input.
 *     DGC_WORKERS=1 LOT=ipc:///tmp/lot ./client */
#include <dgc.h>
#include <err.h>
#include <stdlib.h>

#include "auction.h"

#define LOT getenv("LOT")

static const dgc_method methods[] = {DGC_METHOD("outbid", "int amount", bidder_outbid), {0}};

struct lot *lot_open(void)
{
    dgc_ref *lot;
    if (dgc_start(NULL) || dgc_declare_class("bidder", methods) || dgc_lookup(LOT, "lot", &lot))
        errx(1, "%s", dgc_last_error());
    return (struct lot *)lot;
}

struct bid *lot_bid(struct lot *lot, struct bidder *bidder, int amount)
{
    dgc_ref *bid;
    dgc_invoke((dgc_ref *)lot, "bid", "bidder *, int -> ref?", bidder, amount, &bid);
    return (struct bid *)bid;
}
