/* CURVE key pairs, as libzmq makes them. False means that it was built without CURVE. */
#ifndef DGC_NET_ZEROMQ_CURVE_H
#define DGC_NET_ZEROMQ_CURVE_H

#include "net/terms/address.h"

bool curve_make_pair(struct net_key *secret_key, struct net_key *public_key);
bool curve_derive_public(const struct net_key *secret_key, struct net_key *public_key);

#endif
