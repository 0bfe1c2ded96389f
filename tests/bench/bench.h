/* The rows of `make bench`, and how a figure is taken. docs/performance.md has the method. */
#ifndef DGC_BENCH_BENCH_H
#define DGC_BENCH_BENCH_H

#include <stdbool.h>

/* ---- The rows ---- */

void bench_allocation(void);
void bench_full_collection(void);
void bench_busy_server(void);
void bench_stream_of_cycles(void);
void bench_walk(void);
void bench_lone_cycle(void);
void bench_null_call(void);
void bench_pipelined_calls(void);
void bench_reference_calls(void);
void bench_method_tables(void);
void bench_dependent_calls(void);
void bench_reclaiming(void);
void bench_small_cycles(void);
void bench_ring(void);
void bench_dense_component(void);
void bench_double_fan(void);
void bench_memory(void);
void bench_latency(void);
void bench_passing_clients(void);
void bench_idle_clients(void);
void bench_locality(void);
void bench_simulated_cluster(void);

/* ---- Measuring ---- */

struct effort {
    long divisor; /* of every size */
    int rounds;   /* zero leaves it to the row */
    bool verbose;
};

extern struct effort effort;

static inline long scaled(long size)
{
    return size / effort.divisor;
}

enum side {
    BASELINE,
    SUBJECT,
};

enum {
    MOST_METRICS = 3,
    MOST_ROUNDS = 99,
};

/* What one run measured. Each row has its own use for the metrics. */
struct sample {
    double of[MOST_METRICS];
};

/* Medians over the rounds. The ratio is that of subject to baseline within a round. */
struct comparison {
    struct sample baseline, subject, ratio;
};

/* Runs both sides in each round, and alternates which goes first. */
struct comparison compare(const char *title, int rounds,
                          struct sample (*run)(enum side side, const void *context),
                          const void *context);

/* The value that this fraction of them do not exceed. Sorts them. */
double quantile(double *values, long count, double fraction);

/* A clock that all processes share. */
double now_ms(void);
void sleep_ms(long duration);

/* ---- Reporting ---- */

enum bound {
    AT_MOST,
    AT_LEAST,
    EXACTLY,
    NO_TARGET,
};

struct goal {
    const char *what, *against;
    enum bound bound;
    double limit;
    const char *unit;
};

/* Adds a line to the table. `variant`, if not NULL, is appended to what the goal says. The format
 * gives the absolute figures. */
void report(const struct goal *goal, const char *variant, double measured, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
/* A miss, whatever the figure. */
void report_unfinished(const struct goal *goal, const char *variant, double measured,
                       const char *remark);
void report_skipped(const struct goal *goal, const char *reason);
void print_table(void);

/* Work that did not happen has no speed: this ends the benchmark, from any of its processes. */
#define REQUIRE(condition) ((condition) ? (void)0 : bench_fails(__FILE__, __LINE__, #condition))
_Noreturn void bench_fails(const char *file, int line, const char *condition);

#endif
