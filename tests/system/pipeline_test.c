/* Calls on the results of calls that are still pending. */
#include "base/memory.h"
#include "system/cells.h"

enum {
    CHAIN = 10
};

static dgc_future *then(dgc_future *promise, const char *method, dgc_value argument)
{
    dgc_future *future;
    OK(dgc_call_pipelined(promise, method, &argument, 1, -1, &future));
    return future;
}

/* "held" on the service then gives that reference. */
static void point(dgc_ref *service, dgc_ref *target)
{
    call(service, "hold", dgc_reference(target));
}

/* The caller never serves, so it cannot have had any result. */
static void await_count_unserved(const struct actor *actor, long count)
{
    for (long give_up = now_ms() + PATIENCE_MS; actor->count < count; sleep_ms(1))
        CHECK(now_ms() < give_up);
}

/* ---- One host ---- */

static long send_chain(struct cue cue)
{
    dgc_future *future = start_call(*held, "held", dgc_nil());
    for (int i = 2; i < CHAIN; i++)
        future = then(future, "held", dgc_nil());
    future = then(future, "count", dgc_nil());
    me->count = 1;
    await_count_unserved(cue.other, 1);
    return dgc_as_int(result_of(future));
}

static void a_chain_needs_nothing_more_of_its_caller(void **state)
{
    (void)state;
    struct actor *server = spawn(""), *client = spawn("");
    run(server, hold_service, .other = server);
    run(client, hold_service, .other = server);
    kill_actor(server, SIGSTOP);
    begin(client, send_chain, .other = server);
    eventually(client->count == 1);
    kill_actor(server, SIGCONT);
    assert_int_equal(finish(client), 1);
    assert_int_equal(stat_of(client, "calls_sent"), CHAIN);
}

/* The gaps vary, so that calls find their promise queued, answered, or known to the caller. There
 * are enough of them for the host to forget results many times over. */
CLIENT_STORY(calls_cross_their_promises_at_any_moment, "DGC_WORKERS=2", "")
{
    dgc_ref *mine = new_cell(0);
    for (int round = 0; round < 30; round++) {
        dgc_future *cells[100], *links[100];
        for (int i = 0; i < 100; i++)
            cells[i] = start_call(service, "new", dgc_nil());
        if (round % 3 > 0)
            result_of(cells[round % 3 == 1 ? 0 : 99]);
        for (int i = 0; i < 100; i++)
            links[i] = then(cells[i], "link", i % 2 ? dgc_reference(mine) : dgc_nil());
        for (int i = 0; i < 100; i++)
            result_of(links[i]);
        for (int i = round; i < 100; i += 33)
            CHECK(dgc_as_ref(result_of(then(cells[i], "next", dgc_nil()))) ==
                  (i % 2 ? mine : NULL));
    }
    return 0;
}

static dgc_reply *kept;

static dgc_status keep(void *object, const char *method, const dgc_value *args, size_t count,
                       dgc_value *result)
{
    (void)object, (void)args, (void)count, (void)result;
    if (strcmp(method, "answer") == 0)
        return dgc_answer(kept, dgc_reference(service_of(me)));
    if (strcmp(method, "named") == 0)
        return dgc_fail_with("full", dgc_int(7), "no room");
    return dgc_defer(&kept);
}

static long hold_keeper(struct cue cue)
{
    (void)cue;
    return dgc_export(&kept, keep, held);
}

static long call_on_deferred(struct cue cue)
{
    dgc_ref *service = service_of(cue.other);
    dgc_future *keeper = start_call(service, "held", dgc_nil());
    dgc_future *promise = then(keeper, "keep", dgc_nil()), *calls[4];
    for (int i = 0; i < 3; i++)
        calls[i] = then(promise, "count", dgc_nil());
    OK(dgc_call_pipelined(promise, "count", NULL, 0, 10, &calls[3]));
    OK(dgc_cancel(calls[0]));
    EXPECT(dgc_await(calls[3], -1, NULL), DGC_ERR_TIMEOUT);
    CHECK(dgc_as_int(call(service, "count", dgc_nil())) == 1);
    result_of(then(keeper, "answer", dgc_nil()));
    CHECK(dgc_as_int(result_of(calls[1])) == 2 && dgc_as_int(result_of(calls[2])) == 3);
    CHECK(dgc_as_int(call(service, "count", dgc_nil())) == 4);
    return 0;
}

static void calls_on_a_deferred_promise_hold_up_no_others(void **state)
{
    (void)state;
    struct actor *server = spawn(""), *client = spawn("");
    run(server, hold_keeper);
    run(client, call_on_deferred, .other = server);
    run(client, hold_keeper);
    run(client, call_on_deferred, .other = client);
}

/* ---- Errors ---- */

static long fail_down_a_chain(struct cue cue)
{
    dgc_ref *service = service_of(cue.other);
    dgc_future *future = then(start_call(service, "held", dgc_nil()), "named", dgc_nil());
    for (int i = 0; i < 10000; i++)
        future = then(future, "link", dgc_reference(i == 0 ? new_cell(0) : NULL));
    EXPECT(dgc_await(future, PATIENCE_MS, NULL), DGC_ERR_HANDLER);
    CHECK(strcmp(dgc_last_error(), "no room") == 0 && strcmp(dgc_last_error_name(), "full") == 0);
    CHECK(dgc_as_int(dgc_last_error_value()) == 7);
    EXPECT(dgc_await(then(future, "any", dgc_nil()), -1, NULL), DGC_ERR_HANDLER);

    future = then(start_call(service, "count", dgc_nil()), "any", dgc_nil());
    EXPECT(dgc_await(future, -1, NULL), DGC_ERR_MISMATCH);

    dgc_future *promise = then(start_call(service, "held", dgc_nil()), "keep", dgc_nil());
    future = then(promise, "any", dgc_nil());
    OK(dgc_cancel(promise));
    EXPECT(dgc_await(future, -1, NULL), DGC_ERR_CANCELLED);
    return 0;
}

static long wait_on_deferred(struct cue cue)
{
    dgc_future *promise =
        then(start_call(service_of(cue.other), "held", dgc_nil()), "keep", dgc_nil());
    dgc_future *future = then(promise, "any", dgc_nil());
    me->count = 1;
    return dgc_await(future, -1, NULL);
}

static void errors_pass_down_the_chain_and_release_its_arguments(void **state)
{
    (void)state;
    struct actor *server = spawn(""), *client = spawn("");
    run(server, hold_keeper);
    run(client, fail_down_a_chain, .other = server);
    eventually(client->finalized == 1);
    begin(client, wait_on_deferred, .other = server);
    eventually(client->count == 1);
    kill_actor(server, SIGKILL);
    assert_int_equal(finish(client), DGC_ERR_PEER_FAILED);
}

/* ---- Results that live elsewhere ---- */

/* Each result is in another process than the one that gives it, and one is the caller's own. */
static long go_round(struct cue cue)
{
    dgc_ref *first = service_of(cue.other), *second = service_of(cue.third);
    point(first, second);
    point(second, service_of(me));
    *held = first;
    dgc_future *future, *counts[3];
    future = then(start_call(first, "held", dgc_nil()), "held", dgc_nil());
    future = then(then(future, "held", dgc_nil()), "held", dgc_nil());
    for (int i = 0; i < 3; i++)
        counts[i] = then(future, "count", dgc_nil());
    CHECK(dgc_as_ref(result_of(future)) == second);
    CHECK(dgc_as_int(call(second, "count", dgc_nil())) == 4);
    for (int i = 0; i < 3; i++)
        CHECK(dgc_as_int(result_of(counts[i])) == i + 1);

    OK(dgc_lookup_async(cue.other->endpoint, "service", &future));
    CHECK(dgc_as_int(result_of(then(future, "count", dgc_nil()))) == 1);
    return 0;
}

static void a_result_may_be_anywhere(void **state)
{
    (void)state;
    struct actor *first = spawn(""), *second = spawn(""), *client = spawn("");
    run(client, go_round, .other = first, .third = second);
}

/* ---- Collection ---- */

/* Nobody but the calls ever has the server's cell. */
static long make_cycles(struct cue cue)
{
    dgc_ref *service = service_of(cue.other);
    for (long i = 0; i < cue.number; i++) {
        dgc_ref *mine = new_cell(0);
        dgc_future *theirs = start_call(service, "new", dgc_nil());
        dgc_future *linked = then(theirs, "link", dgc_reference(mine));
        OK(dgc_call_pipelined(then(theirs, "next", dgc_nil()), "next", NULL, 0, -1, NULL));
        if (i % 10 == 0)
            OK(dgc_collect());
        result_of(linked);
        call(mine, "link", result_of(theirs));
    }
    return 0;
}

static void cycles_through_results_are_collected(void **state)
{
    (void)state;
    struct actor *server = spawn(""), *client = spawn("");
    run(client, make_cycles, .other = server, .number = 100);
    eventually(total_finalized(server) >= 200 - 4); /* a few conservative stragglers may stay */
    assert_true(total_stat(server, "entries_swept") > 0);
}

static long arm(struct cue cue)
{
    return (long)mem_fail_nth((uint64_t)cue.number);
}

static long chain_if_possible(struct cue cue)
{
    (void)cue;
    dgc_future *future;
    dgc_status status = dgc_call_async(*held, "held", NULL, 0, -1, &future);
    for (int i = 0; i < 2 && status == DGC_OK; i++)
        status = dgc_call_pipelined(future, "held", NULL, 0, -1, &future);
    if (status == DGC_OK)
        status = dgc_await(future, PATIENCE_MS, NULL);
    CHECK(status == DGC_OK || strstr(dgc_last_error(), "memory"));
    return 0;
}

static void a_chain_ends_whichever_allocation_fails(void **state)
{
    (void)state;
    struct actor *actors[] = {spawn(""), spawn("")};
    run(actors[0], hold_service, .other = actors[0]);
    run(actors[1], hold_service, .other = actors[0]);
    for (int victim = 0; victim < 2; victim++) {
        long nth = 0;
        do {
            run(actors[victim], arm, .number = ++nth);
            run(actors[1], chain_if_possible);
        } while (run(actors[victim], arm, .number = 0) == 0);
        assert_true(nth > 3);
    }
}

/* ---- Calls that end before their promise is done ---- */

static dgc_status count_and_give_root(void *object, const char *method, const dgc_value *args,
                                      size_t count, dgc_value *result)
{
    (void)object, (void)method, (void)args, (void)count;
    me->count++;
    *result = dgc_reference(*held);
    return DGC_OK;
}

static dgc_status give_counter(void *object, const char *method, const dgc_value *args,
                               size_t count, dgc_value *result)
{
    (void)object, (void)method, (void)args, (void)count;
    dgc_ref *counter;
    OK(dgc_export(me, count_and_give_root, &counter));
    *result = dgc_reference(counter);
    return DGC_OK;
}

static long publish_opener(struct cue cue)
{
    dgc_ref *opener;
    OK(dgc_export(held, give_counter, &opener));
    return dgc_publish(cue.text, opener);
}

/* The second answer is here, but of no use yet, when the first is served. */
static long take_from_a_stopped_host(struct cue cue)
{
    dgc_ref *opener;
    OK(dgc_lookup(cue.other->endpoint, "opener", &opener));
    const uint64_t received = counter("records_received");
    dgc_future *promise = start_call(opener, "open", dgc_nil());
    dgc_future *taken = then(promise, "take", dgc_nil());
    for (long give_up = now_ms() + PATIENCE_MS; counter("records_received") < received + 2;
         sleep_ms(1))
        CHECK(now_ms() < give_up);
    result_of(promise);
    call(opener, "open", dgc_nil()); /* after whatever that has sent */
    me->count = 1;
    return dgc_as_ref(result_of(taken)) != NULL;
}

static void a_call_whose_result_awaits_listing_is_not_sent_again(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *server = spawn(""), *client = spawn("");
    run(server, hold_new_cell, .other = host);
    run(server, publish_opener, .text = "opener");
    kill_actor(host, SIGSTOP);
    begin(client, take_from_a_stopped_host, .other = server);
    eventually(client->count == 1);
    kill_actor(host, SIGCONT);
    assert_int_equal(finish(client), 1);
    assert_int_equal(server->count, 1);
}

static long give_up_calls_on_a_long_wait(struct cue cue)
{
    dgc_future *promise =
        then(start_call(service_of(cue.other), "held", dgc_nil()), "keep", dgc_nil());
    for (long i = 0; i < cue.number; i++) {
        const dgc_value cell = dgc_reference(new_cell(0));
        dgc_future *future;
        OK(dgc_call_pipelined(promise, "count", &cell, 1, i % 2 ? 1 : -1, &future));
        if (i % 2 == 0)
            OK(dgc_cancel(future));
        EXPECT(dgc_await(future, -1, NULL), i % 2 ? DGC_ERR_TIMEOUT : DGC_ERR_CANCELLED);
    }
    EXPECT(dgc_await(promise, 0, NULL), DGC_ERR_PENDING);
    return 0;
}

static void a_call_that_is_given_up_lets_go_of_its_arguments(void **state)
{
    (void)state;
    struct actor *server = spawn(""), *client = spawn("");
    run(server, hold_keeper);
    run(client, give_up_calls_on_a_long_wait, .other = server, .number = 20);
    eventually((settle(server), client->finalized == 20));
}

/* The calls were sent ahead to the broker, which hosts none of their targets. */
static long call_by_way_of_a_broker(struct cue cue)
{
    dgc_future *worker = start_call(*held, "held", dgc_nil());
    dgc_future *last =
        then(then(then(worker, "block", dgc_nil()), "next", dgc_nil()), "x", dgc_nil());
    dgc_future *link = then(then(worker, "new", dgc_nil()), "link", dgc_nil());
    me->count = 1;
    result_of(worker);
    OK(dgc_give_up(cue.other->id));
    cue.third->text[0] = 'x';
    result_of(link);
    return dgc_await(last, PATIENCE_MS, NULL);
}

static void a_chain_outlives_a_peer_that_only_began_it(void **state)
{
    (void)state;
    struct actor *broker = spawn(""), *worker = spawn(""), *client = spawn("");
    run(broker, hold_service, .other = worker);
    run(client, hold_service, .other = broker);
    kill_actor(broker, SIGSTOP);
    begin(client, call_by_way_of_a_broker, .other = broker, .third = worker);
    eventually(client->count == 1);
    kill_actor(broker, SIGCONT);
    assert_int_equal(finish(client), DGC_ERR_MISMATCH); /* "next" has run, and given nil */
}

static dgc_status give_service_once_a_call_waits(void *object, const char *method,
                                                 const dgc_value *args, size_t count,
                                                 dgc_value *result)
{
    (void)object, (void)method, (void)args, (void)count;
    me->count = 1;
    for (long give_up = now_ms() + PATIENCE_MS; counter("calls_queued") == 0; sleep_ms(1))
        CHECK(now_ms() < give_up);
    *result = dgc_reference(service_of(me));
    return DGC_OK;
}

static long hold_slow_giver(struct cue cue)
{
    (void)cue;
    return dgc_export(me, give_service_once_a_call_waits, held);
}

/* It does not serve in time, so only the cancellation itself can stop the dependent call. */
static long cancel_a_running_promise(struct cue cue)
{
    dgc_ref *service = service_of(cue.other);
    dgc_future *promise =
        start_call(dgc_as_ref(call(service, "held", dgc_nil())), "give", dgc_nil());
    dgc_future *dependent = then(promise, "count", dgc_nil());
    await_count_unserved(cue.other, 1);
    OK(dgc_cancel(promise));
    dgc_future *last = start_call(service, "count", dgc_nil());
    await_count_unserved(cue.other, 2);
    EXPECT(dgc_await(dependent, PATIENCE_MS, NULL), DGC_ERR_CANCELLED);
    return dgc_as_int(result_of(last));
}

static void cancelling_a_promise_stops_the_calls_that_were_sent_ahead(void **state)
{
    (void)state;
    struct actor *server = spawn(""), *client = spawn("");
    run(server, hold_slow_giver);
    assert_int_equal(run(client, cancel_a_running_promise, .other = server), 2);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(a_chain_needs_nothing_more_of_its_caller),
        story(calls_cross_their_promises_at_any_moment),
        story(calls_on_a_deferred_promise_hold_up_no_others),
        story(errors_pass_down_the_chain_and_release_its_arguments),
        story(a_result_may_be_anywhere),
        story(cycles_through_results_are_collected),
        story(a_chain_ends_whichever_allocation_fails),
        story(a_call_whose_result_awaits_listing_is_not_sent_again),
        story(a_call_that_is_given_up_lets_go_of_its_arguments),
        story(a_chain_outlives_a_peer_that_only_began_it),
        story(cancelling_a_promise_stops_the_calls_that_were_sent_ahead),
    };
    return run_stories(stories, argc, argv);
}
