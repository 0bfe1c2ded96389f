/* A TCP proxy on 127.0.0.1 that breaks or slows connections on demand. It runs on a thread of its
 * own, and any thread may control it. Put it before a node by advertising its port:
 *
 *     proxy = proxy_start();
 *     proxy_set_target(proxy, port = proxy_free_port());
 *     start the node on that port, advertising proxy_port(proxy)
 */
#ifndef DGC_TESTS_PROXY_H
#define DGC_TESTS_PROXY_H

#include <stdint.h>

struct proxy;

enum proxy_mode {
    PROXY_PASS,
    PROXY_HANG_UP, /* closes every connection, old and new */
    /* Discards all bytes and tells neither end. A connection that was open meanwhile stays so for
     * good, like one that a firewall has forgotten. */
    PROXY_SWALLOW,
};

/* NULL on failure. Until it has a target, it hangs up. */
struct proxy *proxy_start(void);
void proxy_stop(struct proxy *proxy);

uint16_t proxy_port(const struct proxy *proxy);
void proxy_set_target(struct proxy *proxy, uint16_t port);
void proxy_set_mode(struct proxy *proxy, enum proxy_mode mode);

/* Closes the connections that are open now, and loses what it holds of them. */
void proxy_cut(struct proxy *proxy);

/* The same for those that PROXY_SWALLOW has made useless. */
void proxy_cut_forgotten(struct proxy *proxy);

/* Cuts each later connection after a seeded random number of bytes, up to `most`. Zero: never. */
void proxy_cut_randomly(struct proxy *proxy, uint64_t seed, uint32_t most);

/* Limits each direction of each connection to a rate, and holds its bytes for between one and two
 * delays. Zero turns either off. */
void proxy_slow_down(struct proxy *proxy, uint32_t bytes_per_s, uint32_t delay_ms);

/* Makes that one delay, as on a real link, for up to 64 writes or 16 KiB that are in flight. */
void proxy_read_ahead(struct proxy *proxy);

/* How many connections it has accepted and cut, and how many bytes it has passed on. */
uint64_t proxy_connections(struct proxy *proxy);
uint64_t proxy_cuts(struct proxy *proxy);
uint64_t proxy_bytes(struct proxy *proxy);

/* A port that is free on 127.0.0.1 now, for a node whose bound port must be known; or zero. */
uint16_t proxy_free_port(void);

#endif
