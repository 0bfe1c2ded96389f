/* Calls, against bare ZeroMQ and Cap'n Proto over the same kind of socket. */
#include <stdio.h>
#include <unistd.h>

#include "bench/calls.h"
#include "bench/process.h"

#ifdef HAVE_CONFIG_H
#include "config.h"
#endif

enum {
    ROUNDS = 15,
    WARM_UP_CALLS = 200,
    ROUND_TRIPS = 3000,
    PIPELINED_CALLS = 300000,
    CAPNP_PIPELINED_CALLS = 20000,
};

#ifdef HAVE_CAPNP
static const struct call_system *const capnp = &capnp_calls;
#else
static const struct call_system *const capnp = NULL;
#endif

struct trial {
    const struct call_system *system;
    enum load load;
    long count;
};

/* Set before the processes are forked. */
static struct trial trial;

static double start_server(struct job job)
{
    char wanted[sizeof self->endpoint] = "tcp://127.0.0.1:*";
    if (job.text[0] == 'i')
        snprintf(wanted, sizeof wanted, "ipc://%s/%d", scratch_directory(), (int)getpid());
    trial.system->listen(wanted, self->endpoint, sizeof self->endpoint);
    return 0;
}

static double serve(struct job job)
{
    (void)job;
    trial.system->serve();
    return 0;
}

/* The time includes that for taking back the objects that were passed. */
static double calls_per_second(struct job job)
{
    trial.system->connect(job.other->endpoint);
    REQUIRE(trial.system->call(ONE_AT_A_TIME, WARM_UP_CALLS) == WARM_UP_CALLS);
    double began = now_ms();
    REQUIRE(trial.system->call(trial.load, trial.count) == trial.count);
    while (trial.load == WITH_REFERENCES &&
           trial.system->reclaimed() < trial.count - MOST_STRAGGLERS) {
    }
    return (double)trial.count * 1000 / (now_ms() - began);
}

struct match {
    struct trial sides[2];
    const char *transport;
};

static struct sample play(enum side side, const void *context)
{
    const struct match *match = context;
    trial = match->sides[side];
    struct process *server = start_process(NULL), *client = start_process(NULL);
    PERFORM(server, start_server, .text = match->transport);
    BEGIN(server, serve, 0);
    double rate = PERFORM(client, calls_per_second, .other = server);
    end_processes();
    return (struct sample){{trial.load == ONE_AT_A_TIME ? 1e6 / rate : rate}};
}

static void measure(const struct goal *goal, struct trial baseline, long count)
{
    if (!baseline.system) {
        report_skipped(goal, "configure did not find Cap'n Proto (libcapnp-dev, capnproto)");
        return;
    }
    static const char *const transports[] = {"ipc", "tcp"};
    for (size_t i = 0; i < 2; i++) {
        const struct match match = {{baseline, {&dgc_calls, baseline.load, count}}, transports[i]};
        struct comparison c = compare(transports[i], ROUNDS, play, &match);
        report(goal, transports[i], c.ratio.of[0],
               baseline.load == ONE_AT_A_TIME ? "%.0f µs against %.0f" : "%.0f/s against %.0f",
               c.subject.of[0], c.baseline.of[0]);
    }
}

void bench_null_call(void)
{
    static const struct goal echo = {"Synchronous null call", "bare ZeroMQ echo", AT_MOST, 1.3,
                                     "×"};
    static const struct goal peer = {"Synchronous null call", "Cap'n Proto", NO_TARGET, 0, "×"};
    long count = scaled(ROUND_TRIPS);
    measure(&echo, (struct trial){&zeromq_echo, ONE_AT_A_TIME, count}, count);
    measure(&peer, (struct trial){capnp, ONE_AT_A_TIME, count}, count);
}

void bench_pipelined_calls(void)
{
    static const struct goal goal = {"Rate of calls, 100 in flight", "Cap'n Proto", AT_LEAST, 8,
                                     "×"};
    measure(&goal, (struct trial){capnp, PIPELINED, scaled(CAPNP_PIPELINED_CALLS)},
            scaled(PIPELINED_CALLS));
}

void bench_reference_calls(void)
{
    static const struct goal goal = {"The same, each passing a new reference", "Cap'n Proto",
                                     AT_LEAST, 4, "×"};
    measure(&goal, (struct trial){capnp, WITH_REFERENCES, scaled(CAPNP_PIPELINED_CALLS)},
            scaled(PIPELINED_CALLS));
}
