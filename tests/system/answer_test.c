/* Answering later, callbacks of futures, and errors with a name and a value. */
#include <pthread.h>
#include <stdio.h>

#include "base/memory.h"
#include "system/cells.h"

enum {
    MANY = 50000
};

/* A desk defers each call, and keeps the replies in `kept`. Its methods:
 *
 *   keep              count itself in `count`          drop         keep no reply
 *   watch             "keep", and note a cancellation  fail         defer, and then fail
 *   now VALUE         answer inside the handler        relay REF M  answer with the future of M
 *   block             wait for `text`, then "watch"    named VALUE  fail with a name; no deferring
 *   pass REF VALUE    give what "named" on REF gives; no deferring */
static dgc_reply **kept;

static void note_cause(void *context, dgc_status cause)
{
    CHECK(context == kept && dgc_caller() == 0);
    snprintf(me->text, sizeof me->text, "%s", dgc_strerror(cause));
}

static dgc_status handle_desk(void *object, const char *method, const dgc_value *args, size_t count,
                              dgc_value *result)
{
    (void)object;
    dgc_reply *reply, *again;
    dgc_future *future;
    if (strcmp(method, "named") == 0)
        return dgc_fail_with("full", args[0], "room for %d", 100);
    if (strcmp(method, "pass") == 0)
        return dgc_call(dgc_as_ref(args[0]), "named", args + 1, 1, NULL);
    bool blocks = strcmp(method, "block") == 0;
    me->made += blocks;
    while (blocks && !*(volatile char *)me->text)
        sleep_ms(1);

    OK(dgc_defer(&reply));
    OK(dgc_defer(&again));
    CHECK(again == reply);
    *result = dgc_string("ignored");
    if (strcmp(method, "fail") == 0)
        return dgc_fail("changed its mind");
    if (strcmp(method, "now") == 0)
        return dgc_answer(reply, args[0]);
    if (strcmp(method, "relay") == 0) {
        OK(dgc_call_async(dgc_as_ref(args[0]), dgc_as_string(args[1]), args + 2, count - 2, -1,
                          &future));
        return dgc_answer_future(reply, future);
    }
    if (blocks || strcmp(method, "watch") == 0)
        OK(dgc_on_cancel(reply, note_cause, kept));
    if (strcmp(method, "drop") != 0) {
        kept[me->count] = reply;
        me->count++;
    }
    return DGC_OK;
}

static long open_desk(struct cue cue)
{
    (void)cue;
    dgc_ref *desk;
    kept = GC_MALLOC_UNCOLLECTABLE(MANY * sizeof *kept);
    OK(dgc_export(kept, handle_desk, &desk));
    return dgc_publish("desk", desk);
}

static struct actor *spawn_desk(const char *environment)
{
    struct actor *actor = spawn(environment);
    assert_int_equal(run(actor, open_desk), DGC_OK);
    return actor;
}

static dgc_ref *desk_of(const struct actor *actor)
{
    dgc_ref *desk;
    OK(dgc_lookup(actor->endpoint, "desk", &desk));
    return desk;
}

/* Defines a story whose body runs twice in a client: on another's desk, and on its own. */
#define DESK_STORY(name)                                                                           \
    static void name##_body(dgc_ref *desk, struct actor *other);                                   \
    static long name##_step(struct cue cue)                                                        \
    {                                                                                              \
        name##_body(desk_of(cue.other), cue.other);                                                \
        name##_body(desk_of(me), cue.other);                                                       \
        return 0;                                                                                  \
    }                                                                                              \
    static void name(void **state)                                                                 \
    {                                                                                              \
        (void)state;                                                                               \
        struct actor *server = spawn_desk(""), *client = spawn_desk(AS_A_LANGUAGE_RUNTIME);        \
        run(client, name##_step, .other = server);                                                 \
    }                                                                                              \
    static void name##_body(dgc_ref *desk, __attribute__((unused)) struct actor *other)

/* ---- Answers ---- */

DESK_STORY(a_handler_may_answer_or_fail_before_it_returns)
{
    dgc_reply *reply;
    CHECK(dgc_as_int(call(desk, "now", dgc_int(7))) == 7);
    EXPECT(dgc_call(desk, "fail", NULL, 0, NULL), DGC_ERR_HANDLER);
    ERROR_MENTIONS("changed its mind");
    EXPECT(dgc_defer(&reply), DGC_ERR_INVALID);
    CHECK(!reply && counter("calls_deferred") == 0);
}

static long make_many_calls(struct cue cue)
{
    dgc_future **futures = GC_MALLOC(MANY * sizeof *futures);
    dgc_ref *desk = desk_of(cue.other);
    dgc_value result;
    for (long i = 0; i < MANY; i++)
        OK(dgc_call_async(desk, "keep", NULL, 0, -1, &futures[i]));
    for (long i = 0; i < MANY; i++) {
        OK(dgc_await(futures[i], -1, &result));
        CHECK(dgc_as_int(result) == i);
    }
    return 0;
}

static long answer_backwards(struct cue cue)
{
    (void)cue;
    for (long i = me->count; i-- > 0;)
        OK(dgc_answer(kept[i], dgc_int(i)));
    EXPECT(dgc_answer(kept[0], dgc_nil()), DGC_ERR_INVALID);
    return 0;
}

static void one_thread_holds_fifty_thousand_calls(void **state)
{
    (void)state;
    struct actor *server = spawn_desk("DGC_MAX_CALL_DEPTH=1"), *client = spawn("");
    begin(client, make_many_calls, .other = server);
    eventually(server->count == MANY);
    run(server, collect);
    assert_int_equal(stat_of(server, "calls_deferred"), MANY);
    run(server, answer_backwards);
    finish(client);
    assert_int_equal(stat_of(server, "calls_deferred"), 0);
}

static void *answer_four_ways(void *unused)
{
    for (long i = 0, give_up = now_ms() + PATIENCE_MS; i < 4; i++) {
        while (me->count <= i)
            CHECK(now_ms() < give_up && sched_yield() == 0);
        OK(dgc_reply_status(kept[i]));
        EXPECT(dgc_answer_error(kept[i], DGC_OK), DGC_ERR_INVALID);
        if (i == 0)
            OK(dgc_answer(kept[i], dgc_reference(new_cell(0))));
        else if (i == 1)
            OK(dgc_answer_error(kept[i], dgc_fail_with("late", dgc_int(3), "too late")));
        else if (i == 2)
            OK(dgc_answer_error(kept[i], DGC_ERR_NO_METHOD));
        else
            EXPECT(dgc_answer(kept[i], dgc_string("\xff")), DGC_ERR_INVALID);
        EXPECT(dgc_reply_status(kept[i]), DGC_ERR_INVALID);
    }
    return unused;
}

static long start_answering_thread(struct cue cue)
{
    (void)cue;
    pthread_t thread;
    return pthread_create(&thread, NULL, answer_four_ways, NULL);
}

static long call_four_times(struct cue cue)
{
    dgc_ref *desk = desk_of(cue.other);
    call(dgc_as_ref(call(desk, "keep", dgc_nil())), "next", dgc_nil());
    EXPECT(dgc_call(desk, "keep", NULL, 0, NULL), DGC_ERR_HANDLER);
    CHECK(strcmp(dgc_last_error_name(), "late") == 0 && dgc_as_int(dgc_last_error_value()) == 3);
    EXPECT(dgc_call(desk, "keep", NULL, 0, NULL), DGC_ERR_NO_METHOD);
    ERROR_MENTIONS("\"keep\"");
    EXPECT(dgc_call(desk, "keep", NULL, 0, NULL), DGC_ERR_HANDLER);
    ERROR_MENTIONS("UTF-8");
    return 0;
}

static void another_thread_answers_with_a_result_or_an_error(void **state)
{
    (void)state;
    struct actor *server = spawn_desk(""), *client = spawn_desk("");
    run(server, start_answering_thread);
    run(client, call_four_times, .other = server);
    run(client, start_answering_thread);
    run(client, call_four_times, .other = client);
}

DESK_STORY(an_answer_may_be_the_future_of_another_call)
{
    dgc_ref *sources[] = {desk_of(other), desk_of(me)};
    for (size_t i = 0; i < 2; i++) {
        dgc_value args[] = {dgc_reference(sources[i]), dgc_string("now"), dgc_int(5)}, result;
        OK(dgc_call(desk, "relay", args, 3, &result));
        CHECK(dgc_as_int(result) == 5);
        args[1] = dgc_string("named");
        EXPECT(dgc_call(desk, "relay", args, 3, NULL), DGC_ERR_HANDLER);
        ERROR_MENTIONS("room for 100");
        CHECK(strcmp(dgc_last_error_name(), "full") == 0);
    }
}

DESK_STORY(a_dropped_reply_fails_its_call)
{
    EXPECT(dgc_call_within(desk, "drop", NULL, 0, PATIENCE_MS, NULL), DGC_ERR_HANDLER);
    CHECK(strcmp(dgc_last_error_name(), "dgc.unanswered") == 0);
}

/* ---- Callers that go ---- */

static long call_and_cancel(struct cue cue)
{
    dgc_future *future;
    OK(dgc_call_async(desk_of(cue.other), cue.text, NULL, 0, -1, &future));
    SERVE_UNTIL(cue.other->count + cue.other->made > 0);
    OK(dgc_cancel(future));
    service_of(cue.other); /* answered after the news has been read */
    return 0;
}

static long call_desk(struct cue cue)
{
    return dgc_call_within(desk_of(cue.other), "watch", NULL, 0, (int)cue.number, NULL);
}

static long answer_too_late(struct cue cue)
{
    (void)cue;
    dgc_status status = dgc_reply_status(kept[0]);
    SERVE_UNTIL(strcmp(me->text, dgc_strerror(status)) == 0);
    EXPECT(dgc_answer(kept[0], dgc_nil()), status);
    CHECK(counter("calls_deferred") == 0);
    me->count = me->text[0] = 0;
    return status;
}

static void a_deferred_call_learns_that_its_caller_has_gone(void **state)
{
    (void)state;
    struct actor *server = spawn_desk(""), *client = spawn("");
    run(client, call_and_cancel, .other = server, .text = "watch");
    assert_int_equal(run(server, answer_too_late), DGC_ERR_CANCELLED);

    assert_int_equal(run(server, call_desk, .other = server, .number = 10), DGC_ERR_TIMEOUT);
    assert_int_equal(run(server, answer_too_late), DGC_ERR_CANCELLED);

    run(client, call_and_cancel, .other = server, .text = "block");
    server->text[0] = 'x';
    assert_int_equal(run(server, answer_too_late), DGC_ERR_CANCELLED);

    begin(client, call_desk, .other = server, .number = -1);
    eventually(server->count == 1);
    kill_actor(client, SIGKILL);
    eventually(server->text[0]);
    assert_int_equal(run(server, answer_too_late), DGC_ERR_PEER_FAILED);
}

static long restart_and_answer(struct cue cue)
{
    dgc_stop();
    start_node(cue);
    EXPECT(dgc_answer(kept[0], dgc_nil()), DGC_ERR_NOT_STARTED);
    kept[0] = NULL;
    return dgc_collect();
}

static void a_reply_does_not_outlive_its_node(void **state)
{
    (void)state;
    struct actor *server = spawn_desk(""), *client = spawn("");
    begin(client, call_desk, .other = server, .number = -1);
    eventually(server->count == 1);
    assert_int_equal(run(server, restart_and_answer), DGC_OK);
    assert_int_equal(finish(client), DGC_ERR_PEER_FAILED);
}

/* ---- Callbacks of futures ---- */

static void check_turn(void *turn, dgc_future *future)
{
    CHECK(dgc_await(future, 0, NULL) != DGC_ERR_PENDING);
    CHECK(*(long *)turn == me->made++);
}

static void expect_turn(dgc_future *future, long turn)
{
    long *context = GC_NEW(long);
    *context = turn;
    OK(dgc_on_done(future, check_turn, context));
}

CLIENT_STORY(callbacks_run_once_and_in_order_while_serving, "", "")
{
    dgc_future *blocked, *cancelled;
    OK(dgc_call_async(service, "block", NULL, 0, -1, &blocked));
    OK(dgc_call_async(service, "count", NULL, 0, -1, &cancelled));
    expect_turn(blocked, 1);
    expect_turn(blocked, 2);
    expect_turn(cancelled, 0);
    GC_gcollect();
    OK(dgc_cancel(cancelled));
    CHECK(me->made == 0);
    server->text[0] = 'x';
    SERVE_UNTIL(me->made == 3);
    expect_turn(blocked, 3);
    CHECK(me->made == 3);
    OK(dgc_serve(0));
    CHECK(me->made == 4);
    return 0;
}

static void call_again(void *service, dgc_future *future)
{
    (void)future;
    call(service, "count", dgc_nil());
    me->count++;
}

CLIENT_STORY(callbacks_that_wait_do_not_pile_up, "", "DGC_MAX_CALL_DEPTH=20")
{
    dgc_future *future;
    OK(dgc_call_async(service, "count", NULL, 0, -1, &future));
    for (int i = 0; i < 1000; i++)
        OK(dgc_on_done(future, call_again, service));
    SERVE_UNTIL(me->count == 1000);
    return 0;
}

/* ---- Names and values ---- */

DESK_STORY(an_error_keeps_its_name_and_value_through_a_handler)
{
    dgc_ref *cell = new_cell(0);
    const dgc_value args[] = {dgc_reference(desk_of(other)), dgc_reference(cell)};
    dgc_future *future;
    OK(dgc_call_async(desk, "pass", args, 2, -1, &future));
    for (int again = 0; again < 2; again++) {
        EXPECT(dgc_await(future, -1, NULL), DGC_ERR_HANDLER);
        GC_gcollect();
        CHECK(strcmp(dgc_last_error(), "room for 100") == 0);
        CHECK(strcmp(dgc_last_error_name(), "full") == 0);
        CHECK(dgc_as_ref(dgc_last_error_value()) == cell);
        EXPECT(dgc_call(desk, "fail", NULL, 0, NULL), DGC_ERR_HANDLER);
        CHECK(!*dgc_last_error_name() && dgc_type_of(dgc_last_error_value()) == DGC_NIL);
    }
    EXPECT(dgc_fail_with("", dgc_nil(), "no name"), DGC_ERR_INVALID);
    EXPECT(dgc_fail_with("bad", dgc_string(NULL), "no value"), DGC_ERR_INVALID);
}

static long fail_with_cell(struct cue cue)
{
    return dgc_call(desk_of(cue.other), "named", (dgc_value[]){dgc_reference(new_cell(0))}, 1,
                    NULL);
}

static void the_value_of_an_error_is_let_go(void **state)
{
    (void)state;
    struct actor *server = spawn_desk(""), *client = spawn("");
    assert_int_equal(run(client, fail_with_cell, .other = server), DGC_ERR_HANDLER);
    eventually(client->finalized == 1);
}

/* ---- Memory ---- */

static dgc_status defer_if_possible(void *service, const char *method, const dgc_value *args,
                                    size_t count, dgc_value *result)
{
    (void)result;
    dgc_reply *reply;
    dgc_future *future;
    dgc_status status = dgc_defer(&reply);
    if (status == DGC_OK)
        status = dgc_on_cancel(reply, note_cause, kept);
    if (status == DGC_OK)
        status = dgc_call_async(service, method, args, count, -1, &future);
    return status == DGC_OK ? dgc_answer_future(reply, future) : status;
}

CLIENT_STORY(a_deferred_call_ends_whichever_allocation_fails, "", "")
{
    dgc_ref *relay;
    OK(dgc_export(service, defer_if_possible, &relay));
    const dgc_value args[] = {dgc_reference(relay), dgc_int(1)};
    uint64_t nth = 0;
    for (bool failed = true; failed; failed = mem_fail_nth(0) == 0) {
        mem_fail_nth(++nth);
        dgc_status status = dgc_call_within(service, "bounce", args, 2, PATIENCE_MS, NULL);
        CHECK(status == DGC_OK || strstr(dgc_last_error(), "memory"));
    }
    CHECK(nth > 5 && counter("calls_deferred") == 0);
    return 0;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(a_handler_may_answer_or_fail_before_it_returns),
        story(one_thread_holds_fifty_thousand_calls),
        story(another_thread_answers_with_a_result_or_an_error),
        story(an_answer_may_be_the_future_of_another_call),
        story(a_dropped_reply_fails_its_call),
        story(a_deferred_call_learns_that_its_caller_has_gone),
        story(a_reply_does_not_outlive_its_node),
        story(callbacks_run_once_and_in_order_while_serving),
        story(callbacks_that_wait_do_not_pile_up),
        story(an_error_keeps_its_name_and_value_through_a_handler),
        story(the_value_of_an_error_is_let_go),
        story(a_deferred_call_ends_whichever_allocation_fails),
    };
    return run_stories(stories, argc, argv);
}
