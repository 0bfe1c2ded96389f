/* The keys that a node holds and admits, and what they allow it on tcp. */
#ifndef DGC_NET_ACCESS_KEYRING_H
#define DGC_NET_ACCESS_KEYRING_H

#include "base/vec.h"
#include "net/access/endpoint.h"
#include "net/terms/address.h"

#define NET_PUBLIC_PREFIX "dgc-public-"
#define NET_KEY_TEXT_SIZE (sizeof NET_PUBLIC_PREFIX + (size_t)2 * NET_KEY_SIZE)

/* The prefix and 64 hexadecimal digits: one word, safe in any shell. */
void net_key_format(const struct net_key *public_key, char text[NET_KEY_TEXT_SIZE]);
bool net_key_equal(const struct net_key *a, const struct net_key *b);

/* All zeroes is a ring with no keys, which allows only ipc. */
struct keyring {
    struct net_key secret_key;
    VEC(struct net_key) admitted; /* the node's own public key, then the allowed ones */
    bool allows_tcp;              /* it has keys, or the user has chosen to do without */
};

/* NULL if the ring has no keys. */
static inline const struct net_key *keyring_public_key(const struct keyring *ring)
{
    return ring->admitted.count != 0 ? ring->admitted.at : NULL;
}

/* Whether connections to or from the endpoint use CURVE. */
static inline bool keyring_secures(const struct keyring *ring, const struct endpoint *endpoint)
{
    return endpoint->tcp && ring->admitted.count != 0;
}

bool keyring_admits(const struct keyring *ring, const struct net_key *public_key);

/* Fails if the endpoint, which the user gave as `text`, is tcp and the ring does not allow that. */
enum net_status keyring_check_endpoint(const struct keyring *ring, const struct endpoint *endpoint,
                                       const char *text, char error[NET_ERROR_SIZE]);
void keyring_free(struct keyring *ring);

#endif
