/* Handed-on references whose host does not answer their receiver. The failure timeouts are
 * far longer than the stories, except where one is to run out. */
#include <sched.h>
#include <stdio.h>

#include "cli/tool.h"

#define PATIENT "DGC_FAILURE_TIMEOUT_MS=600000"

enum {
    SOON_MS = 15000 /* a host is away after 3 s */
};

static struct actor *host, *giver, *taker;

/* ---- Steps ---- */

static long give_and_go_on(struct cue cue)
{
    dgc_ref *service = service_of(cue.other);
    dgc_value cell = dgc_reference(*held), echo, kept;
    dgc_future *given, *asked;
    OK(dgc_call_async(service, "hold", &cell, 1, SOON_MS, &given));
    OK(dgc_call_async(service, "held", NULL, 0, SOON_MS, &asked));
    OK(dgc_await(given, -1, NULL));
    OK(dgc_await(asked, -1, &kept));
    CHECK(dgc_as_ref(kept) == *held);
    OK(dgc_call_within(service, "echo", &cell, 1, SOON_MS, &echo));
    CHECK(dgc_as_ref(dgc_item(echo, 0)) == *held);
    return 0;
}

static long fetch_twice(struct cue cue)
{
    dgc_value first, second;
    OK(dgc_call_within(service_of(cue.other), "held", NULL, 0, SOON_MS, &first));
    OK(dgc_call_within(service_of(cue.other), "held", NULL, 0, SOON_MS, &second));
    *held = dgc_as_ref(first);
    CHECK(*held && *held == dgc_as_ref(second));
    return 0;
}

static long call_in_vain(struct cue cue)
{
    dgc_status status = dgc_call_within(*held, "next", NULL, 0, SOON_MS, NULL);
    ERROR_MENTIONS(cue.other->endpoint);
    ERROR_MENTIONS(cue.text);
    return status;
}

static long status_of_root(struct cue cue)
{
    (void)cue;
    return dgc_ref_status(*held);
}

/* The first link is cancelled, and the other calls wait until the story has seen `count`. */
static long call_ahead_of_the_host(struct cue cue)
{
    (void)cue;
    dgc_value own = dgc_reference(service_of(me)), before, after;
    dgc_future *cancelled, *first, *last;
    OK(dgc_call_async(*held, "link", &own, 1, -1, &cancelled));
    OK(dgc_call_async(*held, "next", NULL, 0, -1, &first));
    OK(dgc_call_async(*held, "link", &own, 1, -1, NULL));
    OK(dgc_call_async(*held, "next", NULL, 0, -1, &last));
    OK(dgc_cancel(cancelled));
    me->count = 1;
    OK(dgc_await(first, PATIENCE_MS, &before));
    OK(dgc_await(last, PATIENCE_MS, &after));
    CHECK(dgc_as_ref(before) == NULL && dgc_as_ref(after) == dgc_as_ref(own));
    return 0;
}

static long leave_the_network(struct cue cue)
{
    (void)cue;
    return unshare(CLONE_NEWNET);
}

/* ---- Stories ---- */

static void spawn_strangers(bool taker_admits, const char *taker_settings)
{
    introduce("giver", "host");
    introduce("giver", "taker");
    const char *host_key = public_key("host");
    if (taker_admits)
        assert_int_equal(dgcctl("keygen", format("%s", scratch_path("taker")), "--allow", host_key),
                         0);
    host = spawn(with_key("host"));
    giver = spawn(with_key("giver"));
    taker = spawn(format("%s %s", with_key("taker"), taker_settings));
    run(giver, hold_new_cell, .other = host);
}

static void a_host_that_refuses_the_key_holds_up_no_calls(void **state)
{
    (void)state;
    spawn_strangers(true, PATIENT " DGC_LOOKUP_TIMEOUT_MS=300");
    run(giver, give_and_go_on, .other = taker);
    assert_int_equal(run(taker, call_in_vain, .other = host, .text = "allowed keys"),
                     DGC_ERR_UNREACHABLE);
    assert_int_equal(run(taker, status_of_root), DGC_OK);
    assert_int_equal(run(giver, call_root), DGC_OK);
}

/* The taker has no network, and reaches the giver through the file system. */
static void nor_does_a_host_that_is_out_of_reach(void **state)
{
    (void)state;
    host = spawn("DGC_INSECURE=1 DGC_ENDPOINT=tcp://127.0.0.1:*");
    giver = spawn("DGC_INSECURE=1");
    taker = spawn_unstarted("DGC_INSECURE=1 " PATIENT " DGC_LOOKUP_TIMEOUT_MS=300");
    if (run(taker, leave_the_network) != 0) {
        print_message("cannot make a network namespace\n");
        skip();
    }
    run(taker, start_node);
    run(giver, hold_new_cell, .other = host);
    run(giver, give_and_go_on, .other = taker);
    assert_int_equal(run(taker, call_in_vain, .other = host, .text = "cannot be reached"),
                     DGC_ERR_UNREACHABLE);
}

static void assert_broken_and_released(void)
{
    eventually(run(taker, status_of_root) == DGC_ERR_PEER_FAILED);
    assert_int_equal(run(taker, call_in_vain, .other = host, .text = "allowed keys"),
                     DGC_ERR_PEER_FAILED);
    run(giver, drop_root);
    eventually((settle(host), host->finalized == 1));
}

static void a_reference_that_never_connects_breaks_with_the_cause(void **state)
{
    (void)state;
    spawn_strangers(true, "DGC_FAILURE_TIMEOUT_MS=2000");
    run(giver, share_root, .other = taker);
    assert_broken_and_released();
}

static void so_does_one_whose_host_is_not_admitted(void **state)
{
    (void)state;
    spawn_strangers(false, "");
    run(giver, share_root, .other = taker);
    assert_broken_and_released();
}

static void hand_on_a_cell_of_a_stopped_host(void)
{
    host = spawn("");
    giver = spawn("");
    taker = spawn(PATIENT " DGC_LOOKUP_TIMEOUT_MS=-1");
    run(giver, hold_new_cell, .other = host);
    kill_actor(host, SIGSTOP);
    run(taker, fetch_twice, .other = giver);
}

/* Only the giver's loan keeps the cell while the host is stopped. */
static void a_result_connects_later_and_its_calls_keep_their_order(void **state)
{
    (void)state;
    hand_on_a_cell_of_a_stopped_host();
    run(giver, drop_root);
    settle(giver);
    begin(taker, call_ahead_of_the_host);
    eventually(taker->count == 1);
    kill_actor(host, SIGCONT);
    finish(taker);

    kill_actor(giver, SIGKILL);
    settle(host);
    assert_int_equal(run(taker, call_root), DGC_OK);
    run(taker, drop_root);
    eventually((settle(host), host->finalized == 1));
}

static long call_until_the_host_answers(struct cue cue)
{
    (void)cue;
    dgc_future *future = start_call(*held, "next", dgc_nil());
    me->count = 1;
    dgc_status status = dgc_await(future, PATIENCE_MS, NULL);
    snprintf(me->text, sizeof me->text, "%s", dgc_last_error());
    return status;
}

/* The host hears of the giver's death before it can hear from the taker. */
static void a_provisional_reference_breaks_if_the_object_goes_with_its_giver(void **state)
{
    (void)state;
    hand_on_a_cell_of_a_stopped_host();
    assert_int_equal(run(taker, status_of_root), DGC_OK);
    begin(taker, call_until_the_host_answers);
    eventually(taker->count == 1);
    kill_actor(taker, SIGSTOP);
    kill_actor(giver, SIGKILL);
    kill_actor(host, SIGCONT);
    eventually((run(host, collect), host->finalized == 1));
    kill_actor(taker, SIGCONT);
    assert_int_equal(finish(taker), DGC_ERR_GONE);
    assert_string_equal(taker->text, dgc_strerror(DGC_ERR_GONE));
    assert_int_equal(run(taker, status_of_root), DGC_ERR_GONE);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(a_host_that_refuses_the_key_holds_up_no_calls),
        story(nor_does_a_host_that_is_out_of_reach),
        story(a_reference_that_never_connects_breaks_with_the_cause),
        story(so_does_one_whose_host_is_not_admitted),
        story(a_result_connects_later_and_its_calls_keep_their_order),
        story(a_provisional_reference_breaks_if_the_object_goes_with_its_giver),
    };
    return run_stories(stories, argc, argv);
}
