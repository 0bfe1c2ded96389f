/* A node's part in reclaiming what a search has found: to confirm it, and then to sweep it.
 *
 * The search saw each item isolated, at a different time for each. Verification starts after the
 * last of those times, and finds that no item has been touched since, so they were all isolated at
 * one instant. No reference was on its way to them then: one from a host would have shown in the
 * timestamps, one to a host shows in the stamps that are compared here, and one to a third node
 * pins its giver's exit. */
#ifndef DGC_COLLECTOR_VERIFY_H
#define DGC_COLLECTOR_VERIFY_H

#include "collector/search/courier.h"

enum {
    /* A reference: host, object, holder, and the stamp of the last that the holder has sent home.
     */
    VERIFY_WORDS = 4
};

/* Both parcels start with the epoch of the first summary that the search saw here. */

/* Whether this node's end of each reference has been left alone since. */
bool verify_references(struct collector *c, const struct parcel *request);

/* Removes the entries of the listed objects. */
void verify_discard(struct collector *c, const struct parcel *request);

#endif
