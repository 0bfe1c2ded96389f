/* Revoking an export, so that the program can free the object by hand. */
#include <stdlib.h>
#include <ucontext.h>

#include "system/cells.h"

enum {
    ALIVE = 0x600d,
    THREADS = 3,
    DOOMED_BOXES = 300,
};

struct box {
    void *free_list_link;
    long mark;
};

static struct box *box;
static dgc_ref *box_ref;
static atomic_long running;
static atomic_bool may_return;

static void free_box(struct box *freed)
{
    freed->mark = 0;
    GC_FREE(freed);
}

/* "linger" stays until it may return. "close" tries to free the box, and gives the status.
 * "reenter" calls "close" from inside. */
static dgc_status handle_box(void *object, const char *method, const dgc_value *args, size_t count,
                             dgc_value *result)
{
    (void)args, (void)count;
    struct box *self = object;
    CHECK(self->mark == ALIVE);
    running++;
    if (strcmp(method, "close") == 0) {
        *result = dgc_int(dgc_unexport(self, -1));
        if (dgc_as_int(*result) == DGC_OK)
            free_box(self);
        return DGC_OK;
    }
    if (strcmp(method, "reenter") == 0)
        OK(dgc_call(box_ref, "close", NULL, 0, result));
    while (strcmp(method, "linger") == 0 && !may_return)
        sleep_ms(1);
    sched_yield();
    CHECK(self->mark == ALIVE);
    return DGC_OK;
}

static long publish_box(struct cue cue)
{
    (void)cue;
    box = GC_NEW(struct box);
    box->mark = ALIVE;
    OK(dgc_export(box, handle_box, &box_ref));
    OK(dgc_label(box_ref, "a box"));
    OK(dgc_publish("box", box_ref));
    return 0;
}

static long hold_box(struct cue cue)
{
    OK(dgc_lookup(cue.other->endpoint, "box", held));
    return 0;
}

static long unexport_box(struct cue cue)
{
    return dgc_unexport(box, (int)cue.number);
}

static long await_running(struct cue cue)
{
    for (long give_up = now_ms() + PATIENCE_MS; running < cue.number; sleep_ms(1))
        CHECK(now_ms() < give_up);
    return running;
}

/* ---- Holders ---- */

static long issue_ticket(struct cue cue)
{
    (void)cue;
    const char *ticket;
    OK(dgc_ticket(box_ref, -1, &ticket));
    memcpy(me->text, ticket, strlen(ticket) + 1);
    return 0;
}

static long hold_redeemed(struct cue cue)
{
    OK(dgc_redeem(cue.text, held));
    return 0;
}

static long find_it_broken_here(struct cue cue)
{
    (void)cue;
    char line[128];
    dgc_future *future;
    EXPECT(dgc_call(box_ref, "poke", NULL, 0, NULL), DGC_ERR_GONE);
    EXPECT(dgc_call_async(box_ref, "poke", NULL, 0, -1, &future), DGC_ERR_GONE);
    EXPECT(dgc_ref_status(box_ref), DGC_ERR_GONE);
    EXPECT(dgc_label(box_ref, "label"), DGC_ERR_INVALID);
    dgc_describe(box_ref, line, sizeof line);
    CHECK(!dgc_local(box_ref) && !dgc_host(box_ref) && strstr(line, "broken"));
    *held = box_ref;
    return running;
}

static void every_holder_finds_the_object_gone(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *holder = spawn(""), *other = spawn("");
    run(host, publish_box);
    run(host, issue_ticket);
    run(holder, hold_box, .other = host);
    run(holder, share_root, .other = other);
    assert_int_equal(run(host, unexport_box), DGC_OK);
    assert_int_equal(run(host, unexport_box), DGC_OK);

    assert_int_equal(run(holder, call_root), DGC_ERR_GONE);
    assert_int_equal(run(other, call_root), DGC_ERR_GONE);
    run(holder, share_root, .other = host);
    assert_int_equal(run(host, call_root), DGC_ERR_GONE);
    run(other, hold_box, .other = host);
    assert_int_equal(run(other, call_root), DGC_ERR_GONE);
    run(other, hold_redeemed, .text = host->text);
    assert_int_equal(run(other, call_root), DGC_ERR_GONE);
    assert_int_equal(run(host, find_it_broken_here), 0);
    run(host, share_root, .other = other);
    assert_int_equal(run(other, call_root), DGC_ERR_GONE);
}

static long unexport_once_a_call_is_queued(struct cue cue)
{
    me->count = 1;
    for (long give_up = now_ms() + PATIENCE_MS; counter("calls_queued") == 0; sleep_ms(1))
        CHECK(now_ms() < give_up);
    OK((dgc_status)unexport_box(cue));
    free_box(box);
    return 0;
}

static void a_queued_call_does_not_start(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *holder = spawn("");
    run(host, publish_box);
    run(holder, hold_box, .other = host);
    begin(host, unexport_once_a_call_is_queued);
    eventually(host->count == 1);
    assert_int_equal(run(holder, call_root), DGC_ERR_GONE);
    finish(host);
}

static long export_box_again(struct cue cue)
{
    (void)cue;
    dgc_ref *fresh;
    OK(dgc_export(box, NULL, &fresh));
    CHECK(fresh != box_ref && dgc_local(fresh) == box);
    OK(dgc_publish("box", fresh));
    return 0;
}

static void the_same_address_gets_a_new_identity(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *early = spawn(""), *late = spawn("");
    run(host, publish_box);
    run(early, hold_box, .other = host);
    assert_int_equal(run(host, unexport_box), DGC_OK);
    run(host, export_box_again);
    run(late, hold_box, .other = host);
    assert_int_equal(run(late, call_root), DGC_ERR_NO_METHOD);
    assert_int_equal(run(early, call_root), DGC_ERR_GONE);
}

/* ---- Collection ---- */

static GC_word hidden_object;

/* Makes a cell that links to one of `other`'s. It is exported again, by an interior pointer
 * that libgc does not honour, and `third` holds only that. */
static long lend_inside_of_cell(struct cue cue)
{
    dgc_ref *cell = new_cell(0), *inside;
    call(cell, "link", dgc_reference(new_cell_in(cue.other)));
    char *object = (char *)dgc_local(cell) + sizeof(void *);
    hidden_object = GC_HIDE_POINTER(object);
    OK(dgc_export(object, NULL, &inside));
    call(service_of(cue.third), "hold", dgc_reference(inside));
    return 0;
}

static long unexport_hidden(struct cue cue)
{
    (void)cue;
    return dgc_unexport(GC_REVEAL_POINTER(hidden_object),
                        0); /* NOLINT(performance-no-int-to-ptr) */
}

static void what_it_reached_is_collected_while_holders_remain(void **state)
{
    (void)state;
    struct actor *host = spawn(AS_A_LANGUAGE_RUNTIME), *beyond = spawn(""), *holder = spawn("");
    run(host, lend_inside_of_cell, .other = beyond, .third = holder);
    settle(host);
    assert_int_equal(total_finalized(host), 0);
    assert_int_equal(run(host, unexport_hidden), DGC_OK);
    eventually(host->finalized == 1 && beyond->finalized == 1);
    assert_int_equal(run(holder, call_root), DGC_ERR_GONE);
    run(holder, drop_root);
    eventually(stat_of(host, "entries") == 1); /* the service */
}

/* Makes a ring with `other`, and a second cell that links to the ring and that `third` holds. */
static long lend_way_into_ring(struct cue cue)
{
    dgc_ref *way_in = new_cell(0), *near = new_cell(0), *far = new_cell_in(cue.other);
    call(near, "link", dgc_reference(far));
    call(far, "link", dgc_reference(near));
    call(way_in, "link", dgc_reference(near));
    call(service_of(cue.third), "hold", dgc_reference(way_in));
    hidden_object = GC_HIDE_POINTER(dgc_local(way_in));
    return 0;
}

/* The same entries and exits are unmarked as before, so only the barrier brings a new summary. */
static void a_cycle_that_it_kept_is_traced_again(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *partner = spawn(""), *holder = spawn("");
    run(host, lend_way_into_ring, .other = partner, .third = holder);
    settle(host);
    assert_int_equal(total_finalized(host), 0);
    assert_int_equal(run(host, unexport_hidden), DGC_OK);
    eventually(total_finalized(host) == 3);
}

/* ---- Handlers that are running ---- */

static long call_for_status(struct cue cue)
{
    return dgc_as_int(call(*held, cue.text, dgc_nil()));
}

static void a_handler_may_free_its_own_object(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *holder = spawn("");
    run(host, publish_box);
    run(holder, hold_box, .other = host);
    assert_int_equal(run(holder, call_for_status, .text = "close"), DGC_OK);
    assert_int_equal(run(holder, call_root), DGC_ERR_GONE);
}

static void but_not_under_an_outer_handler(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *holder = spawn("");
    run(host, publish_box);
    run(holder, hold_box, .other = host);
    assert_int_equal(run(holder, call_for_status, .text = "reenter"), DGC_ERR_PENDING);
    assert_int_equal(run(holder, call_root), DGC_ERR_GONE);
    assert_int_equal(run(host, unexport_box), DGC_OK);
}

static void *linger_in_box(void *unused)
{
    OK(dgc_call(box_ref, "linger", NULL, 0, NULL));
    return unused;
}

static void *sleep_and_let_go(void *(*wait)(void *), void *argument)
{
    may_return = true;
    return wait(argument);
}

LONE_STORY(a_handler_on_another_thread_is_waited_for)
{
    pthread_t thread;
    setenv("DGC_CPU_BUDGET_PERCENT", "0", 1); /* or a collection would end the sleep too */
    start_node(cue);
    publish_box(cue);
    CHECK(pthread_create(&thread, NULL, linger_in_box, NULL) == 0);
    await_running((struct cue){.number = 1});

    CHECK(dgc_as_int(call(box_ref, "close", dgc_nil())) == DGC_ERR_PENDING);
    EXPECT(dgc_unexport(box, 0), DGC_ERR_PENDING);
    EXPECT(dgc_unexport(box, 5), DGC_ERR_PENDING);
    ERROR_MENTIONS("still running");
    dgc_set_blocker(sleep_and_let_go);
    OK(dgc_unexport(box, -1));
    free_box(box);
    CHECK(pthread_join(thread, NULL) == 0);
    return 0;
}

static struct box *linger_with(void *mover, struct box *guest)
{
    (void)mover;
    OK(handle_box(guest, "linger", NULL, 0, NULL));
    return guest;
}

static void *pass_box_to(void *mover)
{
    OK(dgc_invoke(mover, "linger", "box * -> ref", box, &box_ref));
    return NULL;
}

/* Its result exports the box again, during the wait. */
LONE_STORY(so_is_one_that_has_it_as_an_argument)
{
    const dgc_method methods[] = {DGC_METHOD("linger", "box * -> box *", linger_with), {0}};
    pthread_t thread;
    dgc_ref *mover;
    setenv("DGC_CPU_BUDGET_PERCENT", "0", 1);
    start_node(cue);
    OK(dgc_declare_class("box", NULL));
    OK(dgc_declare_class("mover", methods));
    OK(dgc_export_as(GC_NEW(int), "mover", &mover));
    box = GC_NEW(struct box);
    box->mark = ALIVE;
    CHECK(pthread_create(&thread, NULL, pass_box_to, mover) == 0);
    await_running((struct cue){.number = 1});

    EXPECT(dgc_unexport(box, 0), DGC_ERR_PENDING);
    dgc_set_blocker(sleep_and_let_go);
    OK(dgc_unexport(box, -1));
    free_box(box);
    CHECK(pthread_join(thread, NULL) == 0);
    EXPECT(dgc_ref_status(box_ref), DGC_ERR_GONE);
    return 0;
}

static void unexport_on_failure(void *object, dgc_peer_event event, dgc_peer peer,
                                const char *endpoint)
{
    (void)peer, (void)endpoint;
    if (event == DGC_PEER_FAILED)
        me->count = 1 + dgc_unexport(object, 0);
}

static dgc_status wait_for_the_callback(void *object, const char *method, const dgc_value *args,
                                        size_t count, dgc_value *result)
{
    (void)object, (void)method, (void)count, (void)result;
    OK(dgc_give_up(dgc_host(dgc_as_ref(args[0]))));
    SERVE_UNTIL(me->count);
    return DGC_OK;
}

CLIENT_STORY(a_peer_callback_does_not_pass_for_the_handler_that_waits, "", "")
{
    dgc_ref *session;
    void *object = GC_NEW(int);
    OK(dgc_export(object, wait_for_the_callback, &session));
    OK(dgc_on_peer(unexport_on_failure, object));
    call(session, "wait", dgc_reference(service));
    CHECK(me->count == 1 + DGC_ERR_PENDING);
    return 0;
}

static ucontext_t in_handler, bystander;

static dgc_status yield_to_bystander(void *object, const char *method, const dgc_value *args,
                                     size_t count, dgc_value *result)
{
    (void)object, (void)method, (void)args, (void)count, (void)result;
    swapcontext(&in_handler, &bystander);
    return DGC_OK;
}

static void try_to_unexport(void)
{
    me->count = dgc_unexport(&in_handler, 0);
}

/* Collection is off only so that the stack needs no registering. */
static long unexport_from_a_fiber(struct cue cue)
{
    (void)cue;
    static char stack[256 * 1024];
    dgc_ref *ref;
    OK(dgc_export(&in_handler, yield_to_bystander, &ref));
    GC_disable();
    getcontext(&bystander);
    bystander.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    bystander.uc_link = &in_handler;
    makecontext(&bystander, try_to_unexport, 0);
    OK(dgc_call(ref, "yield", NULL, 0, NULL));
    GC_enable();
    return dgc_unexport(&in_handler, 0);
}

static void a_fiber_does_not_pass_for_the_handler_that_yielded_to_it(void **state)
{
    (void)state;
#ifdef __SANITIZE_ADDRESS__
    leave_to_plain_build(); /* it would have to be told of each switch */
#endif
    struct actor *host = spawn("");
    assert_int_equal(run(host, unexport_from_a_fiber), DGC_OK);
    assert_int_equal(host->count, DGC_ERR_PENDING);
}

static long free_boxes_under_fire(struct cue cue)
{
    for (int i = 0; i < DOOMED_BOXES; i++) {
        publish_box(cue);
        await_running((struct cue){.number = running + THREADS});
        OK(dgc_unexport(box, -1));
        free_box(box);
        if (i % 16 == 0)
            GC_gcollect();
    }
    me->count = 1;
    return 0;
}

static long keep_calling_boxes(struct cue cue)
{
    while (cue.other->count == 0) {
        dgc_future *futures[THREADS];
        hold_box(cue);
        for (int i = 0; i < THREADS; i++)
            OK(dgc_call_async(*held, "poke", NULL, 0, -1, &futures[i]));
        for (int i = 0; i < THREADS; i++) {
            dgc_status status = dgc_await(futures[i], -1, NULL);
            CHECK(status == DGC_OK || status == DGC_ERR_GONE);
        }
    }
    return 0;
}

static void no_worker_ever_sees_a_freed_object(void **state)
{
    (void)state;
    struct actor *host = spawn("DGC_WORKERS=3"), *caller = spawn("");
    run(host, publish_box);
    begin(caller, keep_calling_boxes, .other = host);
    run(host, free_boxes_under_fire);
    finish(caller);
    run(caller, hold_box, .other = host);
    assert_int_equal(run(caller, call_root), DGC_ERR_GONE);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(every_holder_finds_the_object_gone),
        story(a_queued_call_does_not_start),
        story(the_same_address_gets_a_new_identity),
        story(what_it_reached_is_collected_while_holders_remain),
        story(a_cycle_that_it_kept_is_traced_again),
        story(a_handler_may_free_its_own_object),
        story(but_not_under_an_outer_handler),
        story(a_handler_on_another_thread_is_waited_for),
        story(so_is_one_that_has_it_as_an_argument),
        story(a_peer_callback_does_not_pass_for_the_handler_that_waits),
        story(a_fiber_does_not_pass_for_the_handler_that_yielded_to_it),
        story(no_worker_ever_sees_a_freed_object),
    };
    return run_stories(stories, argc, argv);
}
