/* When the callbacks of futures start, and what may happen while they run. */
#include "system/posts.h"

enum {
    CROWD = 200,
    SMALL_OBJECTS = 100000,
    PATTERN = 0x5a,

    /* That of what the library keeps for a callback, so that one would take its place. */
    SMALL_SIZE = 4 * sizeof(void *),
};

static long finished;

/* ---- Stopping ---- */

static char **small_objects;

static void stop_and_fill_the_heap(void *context, dgc_future *future)
{
    (void)context, (void)future;
    dgc_stop();
    GC_gcollect();
    for (int i = 0; i < SMALL_OBJECTS; i++)
        small_objects[i] = memset(GC_MALLOC(SMALL_SIZE), PATTERN, SMALL_SIZE);
    finished++;
}

__attribute__((noinline)) static void follow_a_local_call(dgc_done_callback callback)
{
    OK(dgc_on_done(start_call(service_of(me), "count", dgc_nil()), callback, NULL));
}

LONE_STORY(a_callback_may_stop_the_node)
{
    start_node(cue);
    small_objects = GC_MALLOC_UNCOLLECTABLE(SMALL_OBJECTS * sizeof *small_objects);
    follow_a_local_call(stop_and_fill_the_heap);
    SERVE_UNTIL(finished);
    for (int i = 0; i < SMALL_OBJECTS; i++)
        for (size_t byte = 0; byte < SMALL_SIZE; byte++)
            CHECK(small_objects[i][byte] == PATTERN);
    return 0;
}

/* ---- A deep stack ---- */

static void answer(void *reply, dgc_future *future)
{
    (void)future;
    OK(dgc_answer(reply, dgc_nil()));
}

static dgc_status answer_by_callback(void *service, const char *method, const dgc_value *args,
                                     size_t count, dgc_value *result)
{
    (void)args, (void)count, (void)result;
    dgc_reply *reply;
    OK(dgc_defer(&reply));
    return dgc_on_done(start_call(service, method, dgc_nil()), answer, reply);
}

static void wait_for_another_callback(void *relay, dgc_future *future)
{
    (void)future;
    OK(dgc_call_within(relay, "count", NULL, 0, PATIENCE_MS, NULL));
    finished++;
}

/* If the oldest always went first, the stack would fill before any of the answers' turns. */
CLIENT_STORY(a_deep_stack_takes_first_what_it_waits_for, "", "DGC_MAX_CALL_DEPTH=100")
{
    dgc_ref *relay;
    dgc_future *futures[CROWD];
    OK(dgc_export(service, answer_by_callback, &relay));
    for (int i = 0; i < CROWD; i++)
        futures[i] = start_call(service, "count", dgc_nil());
    result_of(futures[CROWD - 1]);
    for (int i = 0; i < CROWD; i++)
        OK(dgc_on_done(futures[i], wait_for_another_callback, relay));
    SERVE_UNTIL(finished == CROWD);
    return 0;
}

/* ---- Chains ---- */

static void count_in_turn(void *turn, dgc_future *future)
{
    (void)future;
    CHECK(finished++ == *(long *)turn);
}

static long *turn(long number)
{
    long *boxed = GC_NEW(long);
    *boxed = number;
    return boxed;
}

/* The strangers were made outside, and become due among its own. */
static void fan_out(void *blocked, dgc_future *future)
{
    (void)future;
    for (long i = 0; i < CROWD; i++) {
        dgc_future *own = start_call(service_of(me), "count", dgc_nil());
        OK(dgc_on_done(own, count_in_turn, turn(i)));
        if (i % 2 == 0)
            OK(dgc_cancel(((dgc_future **)blocked)[i / 2]));
        if (i % 50 == 0)
            SERVE_UNTIL(finished == i + 1);
    }
    SERVE_UNTIL(finished == CROWD);
}

CLIENT_STORY(its_own_callbacks_pass_the_strangers_in_order, "", CHAIN)
{
    dgc_future **blocked = GC_MALLOC(CROWD / 2 * sizeof(dgc_future *));
    OK(dgc_on_done(start_call(service_of(me), "count", dgc_nil()), fan_out, blocked));
    for (long i = 0; i < CROWD / 2; i++) {
        blocked[i] = start_call(service, "block", dgc_nil());
        OK(dgc_on_done(blocked[i], count_in_turn, turn(CROWD + i)));
    }
    SERVE_UNTIL(finished == CROWD + CROWD / 2);
    server->text[0] = 'x';
    return 0;
}

static void await_it(void *awaited, dgc_future *future)
{
    (void)future;
    OK(dgc_await(*(dgc_future **)awaited, PATIENCE_MS, NULL));
    finished++;
}

/* The first of the two calls is due before the wait begins, and the second only during it. */
CLIENT_STORY(a_local_pipelined_call_is_no_stranger_to_one_that_awaits_it, "", CHAIN)
{
    dgc_future **last = GC_NEW(dgc_future *);
    *held = service_of(me);
    call(service, "hold", dgc_reference(*held));
    dgc_future *promise = start_call(service, "held", dgc_nil());
    OK(dgc_on_done(promise, await_it, last));
    OK(dgc_call_pipelined(promise, "held", NULL, 0, -1, last));
    OK(dgc_call_pipelined(*last, "count", NULL, 0, -1, last));
    SERVE_UNTIL(finished);
    CHECK(me->count == 1);
    return 0;
}

static dgc_status take_number(void *object, const char *method, const dgc_value *args, size_t count,
                              dgc_value *result)
{
    (void)method, (void)count;
    dgc_ref *self;
    OK(dgc_export(object, take_number, &self));
    *result = dgc_reference(self);
    CHECK(dgc_type_of(args[0]) == DGC_NIL || dgc_as_int(args[0]) == me->count++);
    return DGC_OK;
}

static dgc_future *local_promise(void)
{
    dgc_ref *ref;
    OK(dgc_export(me, take_number, &ref));
    return start_call(ref, "open", dgc_nil());
}

static dgc_future *pipeline_number(dgc_future *promise, long number)
{
    dgc_future *future;
    OK(dgc_call_pipelined(promise, "take", (dgc_value[]){dgc_int(number)}, 1, -1, &future));
    return future;
}

/* Whether the first of its calls is awaited or the last. */
CLIENT_STORY(awaiting_a_local_pipelined_call_keeps_their_order, "", CHAIN)
{
    (void)service;
    for (int awaited = 0; awaited < 3; awaited++) {
        dgc_future **calls = GC_MALLOC(3 * sizeof(dgc_future *)), *promise = local_promise();
        me->count = finished = 0;
        OK(dgc_on_done(promise, await_it, &calls[awaited]));
        for (int i = 0; i < 3; i++)
            calls[i] = pipeline_number(promise, i);
        SERVE_UNTIL(finished && me->count == 3);
    }
    return 0;
}

static void pipeline_and_wait(void *context, dgc_future *promise)
{
    (void)context;
    static long made;
    OK(dgc_await(pipeline_number(promise, made++), PATIENCE_MS, NULL));
    finished++;
}

CLIENT_STORY(so_it_does_on_a_deep_stack_that_it_keeps_from_filling, "", "DGC_MAX_CALL_DEPTH=32")
{
    (void)service;
    dgc_future *promise = local_promise();
    for (int i = 0; i < CROWD; i++)
        OK(dgc_on_done(promise, pipeline_and_wait, NULL));
    SERVE_UNTIL(finished == CROWD);
    return 0;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(a_callback_may_stop_the_node),
        story(a_deep_stack_takes_first_what_it_waits_for),
        story(its_own_callbacks_pass_the_strangers_in_order),
        story(a_local_pipelined_call_is_no_stranger_to_one_that_awaits_it),
        story(awaiting_a_local_pipelined_call_keeps_their_order),
        story(so_it_does_on_a_deep_stack_that_it_keeps_from_filling),
    };
    return run_stories(stories, argc, argv);
}
