/* A record that has been received and not yet dealt with. Its items stay pinned until the mutator
 * has the references in hand, or nobody is going to want them. */
#ifndef DGC_RUNTIME_INBOUND_H
#define DGC_RUNTIME_INBOUND_H

#include "runtime/node/node.h"
#include "wire/record.h"

struct inbound {
    struct link link;
    node_id from;
    uint64_t session; /* see struct peer */
    uint64_t arrival; /* counts up over all records */
    uint32_t generation;
    uint32_t owners; /* a queue, and each thread that is using it without the lock */

    uint32_t type;
    uint64_t request, number;
    const char *text;
    struct span value;
    size_t size; /* of the whole allocation */

    const void *starter; /* a call: the thread that is unpacking it */
    dgc_status refusal;  /* a request whose refusal could not be sent yet */

    bool released;
    uint32_t item_count;
    uint32_t listed_count; /* the items before this one are known to be fit for use */
    struct item items[];
};

/* A copy with one owner, or NULL. The caller fills in `items` and `item_count`. */
struct inbound *inbound_create(node_id from, const struct record *record);

/* Whether the hosts of all its exits have answered, so that it may be unpacked. */
bool inbound_is_listed(struct inbound *inbound);

/* [unlocks] Makes the value, and gives the first reference as well if `first` is not NULL. Fails if
 * the record is released in the meantime. The caller must be an owner. */
dgc_status inbound_unpack(struct inbound *inbound, dgc_value *value, dgc_ref **first);

/* Unpins the items, once. In any state of the node, as is the next. */
void inbound_release(struct inbound *inbound);

/* Gives up one owner's share. The last releases and frees it. Accepts NULL. */
void inbound_drop(struct inbound *inbound);

#endif
