/* Four textbook programs, each with one server thread. Those that need reentry=chain also run
 * without it, to show what it prevents. */
#include <pthread.h>

#include "system/cells.h"

#define CHAIN "DGC_REENTRY=chain"
#define IS(name) (strcmp(method, name) == 0)

static dgc_ref *object_with(dgc_handler handler)
{
    dgc_ref *ref;
    OK(dgc_export(GC_MALLOC(1), handler, &ref));
    return ref;
}

static dgc_handler program; /* of the actors that are spawned next */

static long hold_program(struct cue cue)
{
    (void)cue;
    *held = object_with(program);
    return 0;
}

static struct actor *spawn_program(dgc_handler handler, const char *environment)
{
    program = handler;
    struct actor *actor = spawn(environment);
    run(actor, hold_program);
    return actor;
}

static dgc_ref *program_of(const struct actor *actor)
{
    return dgc_as_ref(call(service_of(actor), "held", dgc_nil()));
}

/* ---- A chat ---- */

static dgc_status chat(void *object, const char *method, const dgc_value *args, size_t count,
                       dgc_value *result)
{
    (void)object, (void)count, (void)result;
    static dgc_ref *observers[2];
    if (IS("join"))
        observers[me->count++] = dgc_as_ref(args[0]);
    for (long i = 0; IS("say") && i < me->count; i++)
        call(observers[i], "hear", args[0]);
    return DGC_OK;
}

static dgc_status hear(void *object, const char *method, const dgc_value *args, size_t count,
                       dgc_value *result)
{
    (void)object, (void)method, (void)count, (void)result;
    me->text[me->count++] = (char)('0' + dgc_as_int(args[0]));
    return DGC_OK;
}

static long join(struct cue cue)
{
    call(program_of(cue.other), "join", dgc_reference(object_with(hear)));
    return 0;
}

/* The speaker is the first observer, and hears nothing until all three lines are on their way. */
static long say_three_lines(struct cue cue)
{
    dgc_ref *room = program_of(cue.other);
    dgc_future *lines[3];
    for (int i = 0; i < 3; i++)
        lines[i] = start_call(room, "say", dgc_int(i + 1));
    for (int i = 0; i < 3; i++)
        result_of(lines[i]);
    return 0;
}

static const char *second_observer_hears(const char *environment)
{
    struct actor *server = spawn_program(chat, environment);
    struct actor *first = spawn(""), *second = spawn("");
    run(first, join, .other = server);
    run(second, join, .other = server);
    run(first, say_three_lines, .other = server);
    assert_string_equal(first->text, "123");
    return second->text;
}

static void a_chat_keeps_its_order(void **state)
{
    (void)state;
    assert_string_equal(second_observer_hears(CHAIN), "123");
    assert_string_not_equal(second_observer_hears(""), "123");
}

/* ---- A shop ---- */

static dgc_status shop(void *object, const char *method, const dgc_value *args, size_t count,
                       dgc_value *result)
{
    (void)object, (void)count;
    static pthread_mutex_t till = PTHREAD_MUTEX_INITIALIZER;
    if (IS("price")) {
        *result = dgc_int(5);
        return DGC_OK;
    }
    if (IS("buy with a mutex"))
        pthread_mutex_lock(&till);
    bool sells = me->count == 0 && dgc_as_bool(call(dgc_as_ref(args[0]), "confirm", dgc_nil()));
    me->count += sells;
    if (IS("buy with a mutex"))
        pthread_mutex_unlock(&till);
    *result = dgc_bool(sells);
    return DGC_OK;
}

/* Its call comes after the second purchase, and must pass that. */
static dgc_status confirm(void *object, const char *method, const dgc_value *args, size_t count,
                          dgc_value *result)
{
    (void)object, (void)method, (void)args, (void)count;
    *result = dgc_bool(dgc_as_int(call(*held, "price", dgc_nil())) < 10);
    return DGC_OK;
}

static long buy_twice(struct cue cue)
{
    *held = program_of(cue.other);
    const dgc_value buyer = dgc_reference(object_with(confirm));
    dgc_future *first = start_call(*held, cue.text, buyer),
               *second = start_call(*held, cue.text, buyer);
    CHECK(dgc_as_bool(result_of(first)));
    return 1 + dgc_as_bool(result_of(second));
}

static long items_sold(const char *environment, const char *method)
{
    struct actor *server = spawn_program(shop, environment), *client = spawn("");
    return run(client, buy_twice, .other = server, .text = method);
}

static void a_shop_sells_its_one_item_once(void **state)
{
    (void)state;
    assert_int_equal(items_sold(CHAIN, "buy"), 1);
    assert_int_equal(items_sold(CHAIN, "buy with a mutex"), 1);
    assert_int_equal(items_sold("", "buy"), 2);
}

/* ---- Jobs of different lengths ---- */

/* Passes the call on to the service in its argument. */
static dgc_status dispatcher(void *object, const char *method, const dgc_value *args, size_t count,
                             dgc_value *result)
{
    (void)object, (void)count, (void)result;
    dgc_reply *reply;
    OK(dgc_defer(&reply));
    return dgc_answer_future(reply, start_call(dgc_as_ref(args[0]), method, dgc_nil()));
}

static long run_short_job_then_long(struct cue cue)
{
    struct actor *quick = cue.third, *slow = quick->next;
    dgc_ref *jobs = program_of(cue.other);
    dgc_future *first = start_call(jobs, "block", dgc_reference(service_of(quick)));
    dgc_future *second = start_call(jobs, "block", dgc_reference(service_of(slow)));
    SERVE_UNTIL(quick->count == 1 && slow->count == 1);
    quick->text[0] = 'x';
    CHECK(dgc_host(dgc_as_ref(result_of(first))) == quick->id);
    EXPECT(dgc_await(second, 0, NULL), DGC_ERR_PENDING);
    slow->text[0] = 'x';
    CHECK(dgc_host(dgc_as_ref(result_of(second))) == slow->id);
    return 0;
}

static void a_short_job_does_not_wait_for_a_later_one(void **state)
{
    (void)state;
    struct actor *server = spawn_program(dispatcher, ""), *client = spawn(""), *quick = spawn("");
    spawn("");
    run(client, run_short_job_then_long, .other = server, .third = quick);
}

/* ---- A job queue ---- */

/* "run" waits until a worker has called "take" and then "finish", and "take" until there is a job.
 */
static dgc_status job_queue(void *object, const char *method, const dgc_value *args, size_t count,
                            dgc_value *result)
{
    (void)object, (void)count, (void)result;
    static dgc_reply *taker, *runner;
    static dgc_value job;
    if (IS("finish"))
        return dgc_answer(runner, args[0]);
    OK(dgc_defer(IS("take") ? &taker : &runner));
    if (IS("run"))
        job = args[0];
    if (taker && dgc_type_of(job) != DGC_NIL) {
        OK(dgc_answer(taker, job));
        taker = NULL;
        job = dgc_nil();
    }
    me->count++;
    return DGC_OK;
}

static long work_once(struct cue cue)
{
    dgc_ref *queue = program_of(cue.other);
    int64_t job = dgc_as_int(call(queue, "take", dgc_nil()));
    call(queue, "finish", dgc_int(job * job));
    return 0;
}

static long run_job(struct cue cue)
{
    return dgc_as_int(call(program_of(cue.other), "run", dgc_int(cue.number)));
}

static void a_job_queue_blocks_both_ways(void **state)
{
    (void)state;
    struct actor *server = spawn_program(job_queue, ""), *worker = spawn(""), *client = spawn("");
    begin(worker, work_once, .other = server);
    eventually(server->count == 1);
    assert_int_equal(run(client, run_job, .other = server, .number = 3), 9);
    finish(worker);

    begin(client, run_job, .other = server, .number = 4);
    eventually(server->count == 3);
    run(worker, work_once, .other = server);
    assert_int_equal(finish(client), 16);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(a_chat_keeps_its_order),
        story(a_shop_sells_its_one_item_once),
        story(a_short_job_does_not_wait_for_a_later_one),
        story(a_job_queue_blocks_both_ways),
    };
    return run_stories(stories, argc, argv);
}
