/* The guest reaches its host through a proxy, and cannot be called. */
#include "chaos/guests.h"

#include <stdio.h>

#include "chaos/member.h"
#include "support/proxy.h"
#include "system/cells.h"
#include "unit/random.h"

/* A session closes after 150 ms of disuse. Persistence keeps a loaded machine from failing it. */
#define BRISK "DGC_INSECURE=1 DGC_FAILURE_TIMEOUT_MS=600 DGC_PERSISTENT=1 "

enum {
    LONGEST_PAUSE_MS = 1000,
    CUT_PERCENT = 2,
    PASSERS_PER_EPISODE = 10,
    MOST_GROWTH = 256 << 10,
};

static struct actor *host, *guest, *passer;
static struct proxy *proxy;
static uint64_t random_state;
static long next_visit_at, visits, passers, first_memory;

void guests_start(uint64_t seed)
{
    char environment[256];
    random_state = seed;
    assert_non_null(proxy = proxy_start());
    snprintf(environment, sizeof environment,
             BRISK "DGC_ENDPOINT=tcp://127.0.0.1:* DGC_ADVERTISE=tcp://127.0.0.1:%u",
             proxy_port(proxy));
    host = spawn(environment);
    proxy_set_target(proxy, (uint16_t)run(host, member_port));
    guest = spawn(BRISK "DGC_ADVERTISE=ipc:///nonexistent/guest");
    passer = spawn_unstarted("DGC_INSECURE=1");
}

void guests_stop(void)
{
    if (proxy)
        proxy_stop(proxy);
}

/* The cycle keeps the session open until a trace has found it. A call that ran twice, or not at
 * all, would show in the host's count. */
static long visit(struct cue cue)
{
    dgc_ref *here = new_cell(16), *there = new_cell_in(cue.other);
    call(here, "link", dgc_reference(there));
    call(there, "link", dgc_reference(here));
    CHECK(dgc_as_ref(call(there, "next", dgc_nil())) == here);
    return dgc_as_int(call(service_of(cue.other), "count", dgc_nil()));
}

void guests_act(void)
{
    if (random_percent(&random_state, CUT_PERCENT))
        proxy_cut(proxy);
    if (now_ms() < next_visit_at)
        return;
    assert_int_equal(run(guest, visit, .other = host), ++visits);
    run(guest, collect);
    next_visit_at = now_ms() + random_below(&random_state, LONGEST_PAUSE_MS);
}

static long pass_by(struct cue cue)
{
    dgc_ref *service;
    OK(dgc_start(NULL));
    OK(dgc_lookup(cue.other->endpoint, "service", &service));
    OK(dgc_call(service, "", NULL, 0, NULL));
    dgc_stop();
    return 0;
}

void guests_pass_by(void)
{
    for (int i = 0; i < PASSERS_PER_EPISODE; i++, passers++)
        run(passer, pass_by, .other = board->actors[random_below(&random_state, MEMBERS)]);
}

void guests_check_at_rest(void)
{
    eventually(stat_of(host, "peers") + stat_of(guest, "peers") == 0);
    assert_int_equal(stat_of(host, "peers_failed") + stat_of(guest, "peers_failed"), 0);
    assert_true(stat_of(guest, "sessions_closed") > 0);
    long memory = run(host, member_memory);
    if (first_memory == 0)
        first_memory = memory;
    assert_in_range(memory, 0, first_memory + MOST_GROWTH);
}

void guests_report(void)
{
    printf("sessions: %ld closed between %ld visits; %ld nodes came and went\n",
           stat_of(guest, "sessions_closed"), visits, passers);
}
