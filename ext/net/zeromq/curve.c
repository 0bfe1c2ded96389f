/* Making and deriving keys. libzmq takes them only as Z85 text, which is wiped afterwards. */
#include "net/zeromq/curve.h"

#include <string.h>
#include <zmq.h>

#define Z85_SIZE 41

bool curve_make_pair(struct net_key *secret_key, struct net_key *public_key)
{
    char secret_text[Z85_SIZE], public_text[Z85_SIZE];
    bool made = zmq_curve_keypair(public_text, secret_text) == 0 &&
                zmq_z85_decode(secret_key->bytes, secret_text) &&
                zmq_z85_decode(public_key->bytes, public_text);
    explicit_bzero(secret_text, sizeof secret_text);
    return made;
}

bool curve_derive_public(const struct net_key *secret_key, struct net_key *public_key)
{
    char secret_text[Z85_SIZE], public_text[Z85_SIZE];
    bool derived = zmq_z85_encode(secret_text, secret_key->bytes, NET_KEY_SIZE) &&
                   zmq_curve_public(public_text, secret_text) == 0 &&
                   zmq_z85_decode(public_key->bytes, public_text);
    explicit_bzero(secret_text, sizeof secret_text);
    return derived;
}
