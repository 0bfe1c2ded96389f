/* Comparing and printing keys, and deciding who is admitted. */
#include "net/access/keyring.h"

#include <string.h>

#include "net/access/error.h"

bool net_key_equal(const struct net_key *a, const struct net_key *b)
{
    return memcmp(a->bytes, b->bytes, NET_KEY_SIZE) == 0;
}

void net_key_format(const struct net_key *public_key, char text[NET_KEY_TEXT_SIZE])
{
    static const char digits[] = "0123456789abcdef";
    char *at = stpcpy(text, NET_PUBLIC_PREFIX);
    for (size_t i = 0; i < NET_KEY_SIZE; i++) {
        *at++ = digits[public_key->bytes[i] >> 4];
        *at++ = digits[public_key->bytes[i] & 15];
    }
    *at = '\0';
}

enum net_status keyring_check_endpoint(const struct keyring *ring, const struct endpoint *endpoint,
                                       const char *text, char error[NET_ERROR_SIZE])
{
    if (!endpoint->tcp || ring->allows_tcp)
        return NET_OK;
    return net_error(error, NET_INVALID,
                     "%.280s needs keys: make a key file with \"dgcctl keygen FILE\" and set "
                     "DGC_KEY_FILE=FILE, or set DGC_INSECURE=1 to let in anybody who can connect",
                     text);
}

bool keyring_admits(const struct keyring *ring, const struct net_key *public_key)
{
    for (uint32_t i = 0; i < ring->admitted.count; i++)
        if (net_key_equal(&ring->admitted.at[i], public_key))
            return true;
    return false;
}

void keyring_free(struct keyring *ring)
{
    explicit_bzero(&ring->secret_key, sizeof ring->secret_key);
    vec_free(&ring->admitted);
}
