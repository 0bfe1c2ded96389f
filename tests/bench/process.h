/* The processes that are measured. The benchmark's own process never starts libgc. It forks these
 * and gives them tasks, and between tasks they serve. They use only the public API. */
#ifndef DGC_BENCH_PROCESS_H
#define DGC_BENCH_PROCESS_H

#include <stdatomic.h>
#include <sys/types.h>

#define GC_THREADS
#include <gc/gc.h>

#include "bench/bench.h"
#include "dgc.h"

enum {
    MOST_PROCESSES = 64,
    MOST_PAUSES = 256,
    PATIENCE_MS = 120000,
    MOST_STRAGGLERS = 8, /* objects that a conservative collector may be unable to free */
};

struct interval {
    double from, to;
};

/* In shared memory. */
struct process {
    pid_t pid;
    int channel;
    char endpoint[200];
    atomic_bool done; /* for the row's own use, as is the next */
    atomic_long reclaimed;
    double longest_pause_ms;
    atomic_int pause_count;
    struct interval pauses[MOST_PAUSES]; /* its latest collections, by count modulo MOST_PAUSES */
};

struct job {
    struct process *other;
    long size;
    unsigned variant;
    const char *text; /* a literal, or in shared memory */
};

typedef double task(struct job job);

/* ---- In the benchmark's own process ---- */

/* `settings` is a list of NAME=VALUE for its environment that ends in NULL, or is NULL. libgc has
 * one marker unless they say otherwise. */
struct process *start_process(const char *const *settings);
struct process *start_node(const char *const *settings);
void end_processes(void);

/* The further arguments are members of the job. PERFORM is BEGIN and then `outcome`. */
#define PERFORM(process, ...) outcome(BEGIN(process, __VA_ARGS__))
#define BEGIN(process, function, ...) assign(process, function, (struct job){__VA_ARGS__})
struct process *assign(struct process *process, task *function, struct job job);
double outcome(struct process *process);

/* A counter of dgc_stat, in one process or summed over all. */
double counter_of(struct process *process, const char *name);
double total_of(const char *name);

/* Waits until no node has a trace open or anything more to send. */
void await_silence(void);

/* Has each node collect in turn, with silence in between. Unlike dgc_collect, it sends nothing. */
void collect_in_turn(void);

/* A directory that goes when the benchmark ends. */
const char *scratch_directory(void);

/* ---- In a measured process ---- */

extern struct process *self;

#define OK(call) REQUIRE((call) == DGC_OK)

double counter(const char *name);
void *allocate(size_t size);

/* Offers an object that has only this handler, and finds the one that another process offers. */
void offer_service(dgc_handler handler);
dgc_ref *service_of(const struct process *process);

#endif
