/* The encoding of an address, as greetings, records and tickets carry it. */
#include "net/terms/address.h"

#include "net/terms/bytes.h"

enum {
    AT_PLACE = 8,
    AT_KEY = 16,
    AT_LENGTH = AT_KEY + NET_KEY_SIZE,
    AT_ENDPOINT = AT_LENGTH + 2,
};

size_t net_address_encode(const struct net_address *address, uint8_t out[NET_ADDRESS_MAX_ENCODED])
{
    size_t length = strnlen(address->endpoint, NET_ENDPOINT_SIZE - 1);
    store_u64(out, address->node);
    store_u64(out + AT_PLACE, address->place);
    memcpy(out + AT_KEY, address->key.bytes, NET_KEY_SIZE);
    out[AT_LENGTH] = (uint8_t)length;
    out[AT_LENGTH + 1] = (uint8_t)(length >> 8);
    memcpy(out + AT_ENDPOINT, address->endpoint, length);
    return AT_ENDPOINT + length;
}

bool net_address_decode(struct net_address *address, const void *bytes, size_t size)
{
    const uint8_t *in = bytes;
    if (size < AT_ENDPOINT)
        return false;
    size_t length = in[AT_LENGTH] | (size_t)in[AT_LENGTH + 1] << 8;
    if (length == 0 || length >= NET_ENDPOINT_SIZE || length > size - AT_ENDPOINT)
        return false;
    /* Endpoints end up in logs and on terminals. */
    for (size_t i = 0; i < length; i++)
        if (in[AT_ENDPOINT + i] < ' ' || in[AT_ENDPOINT + i] == 0x7f)
            return false;

    *address = (struct net_address){.node = load_u64(in), .place = load_u64(in + AT_PLACE)};
    memcpy(address->key.bytes, in + AT_KEY, NET_KEY_SIZE);
    memcpy(address->endpoint, in + AT_ENDPOINT, length);
    return address->node != NO_NODE;
}
