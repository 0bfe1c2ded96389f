/* A host behind a proxy with such long round trips that a handshake outlasts lookup_timeout_ms. */
#include <stdio.h>

#include "cli/tool.h"
#include "support/proxy.h"

#define HASTY "DGC_LOOKUP_TIMEOUT_MS=2000"

/* Its peers are away after 0.6 s, and never fail. */
#define RESTLESS "DGC_FAILURE_TIMEOUT_MS=2400 DGC_PERSISTENT=1"

enum {
    TIMEOUT_MS = 2000,
    DELAY_MS = 250,
};

static struct proxy *proxy;

/* ---- Steps ---- */

static long issue_ticket(struct cue cue)
{
    (void)cue;
    const char *ticket;
    OK(dgc_ticket(new_cell(0), -1, &ticket));
    snprintf(me->text, sizeof me->text, "%s", ticket);
    return 0;
}

/* These give the time that they took. */

static long look_up(struct cue cue)
{
    long began = now_ms();
    EXPECT(dgc_lookup(cue.other->endpoint, "service", held), (dgc_status)cue.number);
    return now_ms() - began;
}

static long redeem(struct cue cue)
{
    long began = now_ms();
    OK(dgc_redeem(cue.other->text, held));
    return now_ms() - began;
}

static long call_handed_on(struct cue cue)
{
    *held = dgc_as_ref(call(service_of(cue.other), "held", dgc_nil()));
    long began = now_ms();
    call(*held, "next", dgc_nil());
    return now_ms() - began;
}

/* ---- Stories ---- */

/* Nobody can connect to it, so all that it says to the host passes the proxy. */
static struct actor *spawn_client(const char *settings)
{
    return spawn(format("DGC_KEY_FILE=%s DGC_ADVERTISE=ipc://%s/nowhere " HASTY " %s",
                        scratch_path("key"), scratch_path(""), settings));
}

static struct actor *spawn_host(void)
{
    public_key("key");
    assert_non_null(proxy = proxy_start());
    uint16_t port = proxy_free_port();
    proxy_set_target(proxy, port);
    return spawn(format("DGC_KEY_FILE=%s DGC_ENDPOINT=tcp://127.0.0.1:%u "
                        "DGC_ADVERTISE=tcp://127.0.0.1:%u",
                        scratch_path("key"), port, proxy_port(proxy)));
}

static int tear_down(void **state)
{
    int result = close_stage(state);
    proxy_stop(proxy);
    return result;
}

static void nobody_gives_up_on_a_connection_that_makes_progress(void **state)
{
    (void)state;
    struct actor *host = spawn_host(), *giver = spawn(with_key("key"));
    struct actor *seeker = spawn_client(""), *bearer = spawn_client("");
    struct actor *taker = spawn_client(RESTLESS);
    run(host, issue_ticket);
    run(giver, hold_new_cell, .other = host);

    proxy_slow_down(proxy, 0, DELAY_MS);
    begin(seeker, look_up, .other = host, .number = DGC_OK);
    begin(bearer, redeem, .other = host);
    begin(taker, call_handed_on, .other = giver);
    for (struct actor *client = seeker; client; client = client->next)
        assert_true(finish(client) > TIMEOUT_MS);
}

/* An attempt ends after 2 s of silence, so the next connects within the timeout each time. */
static void connecting_again_to_a_frozen_host_is_no_progress(void **state)
{
    (void)state;
    struct actor *host = spawn_host();
    struct actor *seeker = spawn_client(RESTLESS " DGC_LOOKUP_TIMEOUT_MS=2300");
    kill_actor(host, SIGSTOP);
    run(seeker, look_up, .other = host, .number = DGC_ERR_UNREACHABLE);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        cmocka_unit_test_setup_teardown(nobody_gives_up_on_a_connection_that_makes_progress,
                                        open_stage, tear_down),
        cmocka_unit_test_setup_teardown(connecting_again_to_a_frozen_host_is_no_progress,
                                        open_stage, tear_down),
    };
    return run_stories(stories, argc, argv);
}
