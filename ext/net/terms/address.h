/* How to reach a node, in a form that can be handed to a third one. */
#ifndef DGC_NET_TERMS_ADDRESS_H
#define DGC_NET_TERMS_ADDRESS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/node_id.h"

enum {
    NET_KEY_SIZE = 32,
    NET_ENDPOINT_SIZE = 288, /* with the NUL; fits the longest host name */
    NET_ADDRESS_MAX_ENCODED = 8 + 8 + NET_KEY_SIZE + 2 + NET_ENDPOINT_SIZE,
};

/* One half of a CURVE key pair. All zeroes is no key. */
struct net_key {
    uint8_t bytes[NET_KEY_SIZE];
};

struct net_address {
    node_id node;
    /* Names the host and namespaces in which the node itself listens on `endpoint`, so that the
     * kernel there can prove it dead. Zero if something may stand in between. */
    uint64_t place;
    struct net_key key;
    char endpoint[NET_ENDPOINT_SIZE];
};

/* Returns the number of bytes written. */
size_t net_address_encode(const struct net_address *address, uint8_t out[NET_ADDRESS_MAX_ENCODED]);

/* False if the bytes are no address. Trailing bytes are ignored, so that the format can grow. */
bool net_address_decode(struct net_address *address, const void *bytes, size_t size);

#endif
