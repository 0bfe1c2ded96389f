#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/bench.h"

enum {
    QUICK_DIVISOR = 100
};

static const struct row {
    const char *name, *summary;
    void (*measure)(void);
} rows[] = {
    {"allocation", "a program that exports nothing", bench_allocation},
    {"collection", "a full local collection of isolated objects", bench_full_collection},
    {"service", "a busy server that only its client keeps alive", bench_busy_server},
    {"stream", "short cycles, made and dropped at that server", bench_stream_of_cycles},
    {"walk", "a live web that is only read", bench_walk},
    {"lone", "one cycle at a time", bench_lone_cycle},
    {"call", "a synchronous null call", bench_null_call},
    {"pipeline", "100 calls in flight", bench_pipelined_calls},
    {"references", "100 calls in flight, each with a new reference", bench_reference_calls},
    {"tables", "a table of methods against a hand-written handler", bench_method_tables},
    {"dependent", "ten pipelined calls over a slow link", bench_dependent_calls},
    {"reclaim", "cycles against acyclic garbage", bench_reclaiming},
    {"cycles", "ten times as many small cycles", bench_small_cycles},
    {"ring", "a ring ten times as long", bench_ring},
    {"dense", "a dense component ten times as large", bench_dense_component},
    {"fan", "a double fan ten times as wide", bench_double_fan},
    {"memory", "bytes per resting reference", bench_memory},
    {"latency", "calls while cycles are collected", bench_latency},
    {"clients", "10,000 short-lived clients, half of them killed", bench_passing_clients},
    {"idle", "1,000 idle clients that each hold a reference", bench_idle_clients},
    {"locality", "a small cycle among 64 processes", bench_locality},
    {"cluster", "1,000 simulated nodes", bench_simulated_cluster},
};

#define ROW_COUNT (sizeof rows / sizeof *rows)

static void print_usage(FILE *out)
{
    fputs("Usage: dgc-bench [--rounds=N] [--quick] [--verbose] [ROW...]\n"
          "Measures the rows, or all of them, and prints a Markdown table. Progress goes to\n"
          "standard error. It fails if work was not done, and not if a target is missed.\n\n"
          "  --rounds=N  take the median of N rounds, from 1 to 99\n"
          "  --quick     one round at a hundredth of the size, to see that it runs\n"
          "  --verbose   show when each graph was reclaimed, for perf's --time, and how\n\n",
          out);
    for (size_t i = 0; i < ROW_COUNT; i++)
        fprintf(out, "  %-11s %s\n", rows[i].name, rows[i].summary);
}

static bool take_argument(const char *argument, bool *chosen)
{
    static const char rounds_flag[] = "--rounds=";
    if (strcmp(argument, "--quick") == 0) {
        effort.divisor = QUICK_DIVISOR;
        effort.rounds = 1;
        return true;
    }
    if (strcmp(argument, "--verbose") == 0)
        return effort.verbose = true;
    if (strncmp(argument, rounds_flag, sizeof rounds_flag - 1) == 0) {
        char *end;
        long rounds = strtol(argument + sizeof rounds_flag - 1, &end, 10);
        effort.rounds = (int)rounds;
        return !*end && rounds >= 1 && rounds <= MOST_ROUNDS;
    }
    for (size_t i = 0; i < ROW_COUNT; i++)
        if (strcmp(argument, rows[i].name) == 0)
            return chosen[i] = true;
    return false;
}

int main(int argc, char **argv)
{
    bool chosen[ROW_COUNT] = {false};
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--help") == 0) {
            print_usage(stdout);
            return EXIT_SUCCESS;
        }
        if (!take_argument(argv[i], chosen)) {
            fprintf(stderr, "dgc-bench: cannot use \"%s\"\n", argv[i]);
            print_usage(stderr);
            return 2;
        }
    }

    bool all = !memchr(chosen, true, sizeof chosen);
    double began = now_ms();
    for (size_t i = 0; i < ROW_COUNT; i++) {
        if (!all && !chosen[i])
            continue;
        fprintf(stderr, "[%3.0f s] %s: %s\n", (now_ms() - began) / 1000, rows[i].name,
                rows[i].summary);
        rows[i].measure();
    }
    print_table();
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
