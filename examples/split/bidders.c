/* Reads lines such as "ada 10", and bids for each. */
#include <gc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "auction.h"

struct bidder {
    char name[64];
    struct bid *bid;
};

void bidder_outbid(struct bidder *bidder, int amount)
{
    printf("%s is outbid at %d\n", bidder->name, amount);
}

int main(void)
{
    GC_INIT();
    struct lot *lot = lot_open();
    for (char line[64]; fgets(line, sizeof line, stdin); fflush(stdout)) {
        struct bidder *bidder = GC_NEW(struct bidder);
        size_t length = strcspn(line, " \n");
        memcpy(bidder->name, line, length);
        bidder->bid = lot_bid(lot, bidder, (int)strtol(line + length, NULL, 10));
        printf("%s %s\n", bidder->name, bidder->bid ? "leads" : "bids too little");
    }
}
