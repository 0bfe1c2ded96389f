/* What the kernel knows of a tcp connection. libzmq shows only whole messages, and on a slow link
 * one can take longer than a peer may be silent. */
#ifndef DGC_NET_ACCESS_CONNECTION_H
#define DGC_NET_ACCESS_CONNECTION_H

#include <stdint.h>

#define HANDSHAKE_BYTES 2048 /* at most, from connecting to the welcome */

/* All zeroes for anything but a tcp connection, -1 included. */
struct connection_news {
    uint64_t heard_at; /* when bytes last arrived, or else when it was made */
    uint64_t bytes_in;
    uint32_t round_trip_ms;
};

struct connection_news connection_news(int descriptor, uint64_t now);

#endif
