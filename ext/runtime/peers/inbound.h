/* A record that has been received and not yet dealt with. Its items stay pinned until the program
 * has the references in hand, or nobody is going to want them.
 *
 * It has one owner at a time, which hands it on or drops it: the router, then a peer's queue, a
 * request, or the thread that is answering it. A function that "takes" one becomes its owner. */
#ifndef DGC_RUNTIME_INBOUND_H
#define DGC_RUNTIME_INBOUND_H

#include "runtime/node/node.h"
#include "wire/record.h"

struct inbound {
    struct link link; /* in its peer's calls or refusals */
    node_id from;
    uint64_t session; /* see struct peer */
    uint64_t arrival; /* see node_moment */

    uint32_t type;
    uint64_t request, number, promise;
    const char *text;
    struct span value, lineage;
    void *block;        /* where the value lies, if it was left in place; freed with the pins */
    size_t size;        /* of all that it has allocated */
    dgc_status refusal; /* while it waits among its peer's refusals; see also withheld.h */

    const struct serving *starter; /* the thread that is unpacking this queued call, if any */

    /* Only inbound.c uses this group. */
    enum {
        INBOUND_PINNED,
        INBOUND_UNPINNED,
        INBOUND_DROPPED
    } state;
    uint32_t generation;   /* of the node whose collector has the pins */
    uint32_t unpackings;   /* under way: they read it without the lock, so freeing waits for them */
    uint32_t listed_count; /* the items before this one are known to be fit for use */

    uint32_t item_count;
    struct item items[];
};

/* A copy that the caller owns, or NULL. The caller fills in `items` and `item_count`, and `block`
 * if the value is to stay `in_place`. */
struct inbound *inbound_create(node_id from, const struct record *record, bool in_place);

/* Whether the hosts of all its exits have answered or gone silent, so that it may be unpacked. */
bool inbound_is_listed(struct inbound *inbound);

/* [unlocks] Makes the value, and gives the first reference as well if `first` is not NULL. A caller
 * that is not the owner must not touch the record again if the node has stopped, or after
 * DGC_ERR_CANCELLED, which means that the owner has unpinned or dropped it in the meantime. */
dgc_status inbound_unpack(struct inbound *inbound, dgc_value *value, dgc_ref **first);

/* For the owner, in any state of the node. Dropping unpins too, and accepts NULL. */
void inbound_unpin(struct inbound *inbound);
void inbound_drop(struct inbound *inbound);

#endif
