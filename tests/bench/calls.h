/* The systems whose calls are compared. Each has one single-threaded server and one client. */
#ifndef DGC_BENCH_CALLS_H
#define DGC_BENCH_CALLS_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum load {
    ONE_AT_A_TIME,
    PIPELINED,       /* a new call starts whenever the oldest of IN_FLIGHT is answered */
    WITH_REFERENCES, /* the same, and each passes a new object, which the server drops */
    DEPENDENT,       /* chains of DEPENDENT_CALLS, each on the new object that the last one gives */
};

enum {
    IN_FLIGHT = 100,
    DEPENDENT_CALLS = 10,
};

struct call_system {
    /* Listens at a ZeroMQ-style endpoint, where a port of * is any, and writes where that is. */
    void (*listen)(const char *wanted, char *endpoint, size_t size);
    void (*serve)(void); /* for ever */

    void (*connect)(const char *endpoint);
    long (*call)(enum load load, long count); /* gives the number answered */

    /* How many of the objects passed so far have been reclaimed, after one chance to finish. */
    long (*reclaimed)(void);
};

extern const struct call_system dgc_calls, zeromq_echo, capnp_calls;

/* This library again, on a method that takes a string and an integer and gives an integer. */
extern const struct call_system dgc_by_hand, dgc_by_table;

#ifdef __cplusplus
}
#endif

#endif
