/* A third process calls one of two nodes, at rest and while they reclaim their cycles. */
#include <stdio.h>
#include <stdlib.h>

#include "bench/graph.h"

enum {
    PAIRS = 100000,
    REST_MS = 300,
    SLOW_CALL_MS = 1,
    WARM_UP_CALLS = 200,
    MOST_CALLS = 1000000,
};

enum metric {
    P99_MS,
    LONGEST_MS,
    SPAN_MS,
};

/* In the caller. */
static dgc_ref *service;
static double *latencies;
static long call_count;

static double connect_and_warm_up(struct job job)
{
    service = service_of(job.other);
    for (int i = 0; i < WARM_UP_CALLS; i++)
        OK(dgc_call(service, "null", NULL, 0, NULL));
    return 0;
}

/* How much of the interval a process spent inside libgc's collections. */
static double paused_ms(const struct process *process, struct interval call)
{
    double total = 0;
    for (int i = process->pause_count; i-- > 0;) {
        struct interval pause = process->pauses[i % MOST_PAUSES];
        if (pause.to <= call.from)
            break;
        if (pause.from < call.to)
            total += (pause.to < call.to ? pause.to : call.to) -
                     (pause.from > call.from ? pause.from : call.from);
    }
    return total;
}

static double call_until_done(struct job job)
{
    REQUIRE(latencies = calloc(MOST_CALLS, sizeof *latencies));
    do {
        struct interval call = {.from = now_ms()};
        OK(dgc_call(service, "null", NULL, 0, NULL));
        call.to = now_ms();
        latencies[call_count++] =
            call.to - call.from - paused_ms(job.other, call) - paused_ms(self, call);
        if (effort.verbose && latencies[call_count - 1] > SLOW_CALL_MS)
            fprintf(stderr, "    a call took %.1f ms: --time %.4f,%.4f\n",
                    latencies[call_count - 1], call.from / 1000, call.to / 1000);
    } while (!self->done && call_count < MOST_CALLS);
    if (effort.verbose)
        fprintf(stderr, "    %ld calls\n", call_count);
    return 0;
}

static double latency_at_percentile(struct job job)
{
    return quantile(latencies, call_count, job.variant / 100.0);
}

static struct sample time_calls(enum side side, const void *unused)
{
    (void)unused;
    const struct graph graph = graph_build(scaled(PAIRS), SMALL_CYCLES);
    struct process *caller = start_node(NULL);
    PERFORM(caller, connect_and_warm_up, .other = graph.first);

    BEGIN(caller, call_until_done, .other = graph.first);
    double began = now_ms();
    if (side == SUBJECT)
        graph_reclaim(&graph);
    else
        graph_rest(&graph, scaled(REST_MS));
    double span_ms = now_ms() - began;
    caller->done = true;
    outcome(caller);

    const struct sample sample = {{
        [P99_MS] = PERFORM(caller, latency_at_percentile, .variant = 99),
        [LONGEST_MS] = PERFORM(caller, latency_at_percentile, .variant = 100),
        [SPAN_MS] = span_ms,
    }};
    end_processes();
    return sample;
}

void bench_latency(void)
{
    static const struct goal goal = {"Call latency, p99, while 100,000 cycles are collected",
                                     "the same at rest", AT_MOST, 3, "×"};
    struct comparison c = compare("collecting against resting", 15, time_calls, NULL);
    report(&goal, NULL, c.ratio.of[P99_MS],
           "%.0f µs against %.0f; longest %.1f ms against %.1f; reclaimed in %.0f ms",
           c.subject.of[P99_MS] * 1000, c.baseline.of[P99_MS] * 1000, c.subject.of[LONGEST_MS],
           c.baseline.of[LONGEST_MS], c.subject.of[SPAN_MS]);
}
