/* Which root dgcctl names, what it calls objects that have no label, and dgcctl growth. */
#include <link.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define GC_THREADS
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>

#include "cli/tool.h"

struct chain {
    struct chain *next;
    dgc_ref *ref;
};

static void a_leak_is_traced_from_the_list_to_its_root_with_no_set_up(void **state)
{
    (void)state;
    const char *directory = getenv("top_builddir");
    pid_t web = begin_in_background(format("%s/tests/cli/leaky", directory ? directory : "."),
                                    COMMAND("web"));
    eventually(dgcctl("list", "--json") == 0 && strcmp(jq(".processes | length"), "3") == 0);
    char pid[16], example[64];
    snprintf(pid, sizeof pid, "%s", jq(".processes[] | select(.name == \"web\").pid"));
    eventually(patient_dgcctl("objects", pid) == 0 && strstr(output, "handle_session"));

    assert_int_equal(patient_dgcctl("growth", "--interval=0.2", "--json"), 0);
    assert_string_equal(
        jq("[.groups[] | select(.growth > 0 and .root.origin.name == \"outbox\").type] | sort"),
        "[\"handle_order\",\"handle_session\"]");
    snprintf(
        example, sizeof example, "%s",
        jq("[.groups[] | select(.type == \"handle_session\" and .root.origin.name)][0].example"));

    assert_int_equal(patient_dgcctl("why", pid, example), 0);
    assert_mentions(output, format("handle_session %s is kept alive by a root in mailer", example));
    assert_mentions(output, "): the static variable outbox of leaky.c\n  -> handle_order ");
    end_program(web);
}

/* ---- Each kind of root ---- */

/* Has the holder keep a cell of the host's by the step, and asks why the cell lives. */
static void ask_why_after(step *keep, struct actor *holder, struct actor *host)
{
    run(host, hold_labelled_cell, .text = "cell");
    run(holder, hold_the_same, .other = host);
    run(host, drop_root);
    run(holder, keep, .other = host);
    run(holder, drop_root);
    assert_int_equal(patient_dgcctl("why", pid_of(host), "cell", "--json"), 0);
    assert_string_equal(jq(".process.pid"), pid_of(holder));
}

static const char *root_after(step *keep)
{
    struct actor *holder = spawn("");
    ask_why_after(keep, holder, spawn(""));
    return jq(".roots[0].origin | \"\\(.kind): \\(.text)\"");
}

/* So that the root is never the ref itself. */
static struct chain *chain_to_held(long length)
{
    struct chain *first = NULL;
    while (length-- > 0) {
        struct chain *link = GC_NEW(struct chain);
        *link = (struct chain){first, first ? NULL : *held};
        first = link;
    }
    return first;
}

static void *volatile slots[100000];

static long keep_in_a_static_array(struct cue cue)
{
    (void)cue;
    slots[99999] = chain_to_held(200000);
    return 0;
}

static void static_data_is_named_by_its_symbol(void **state)
{
    (void)state;
    assert_string_equal(root_after(keep_in_a_static_array),
                        "static: the static variable slots of root_test.c");
}

static void ignore_outcome(void *context, dgc_future *future)
{
    (void)context, (void)future;
}

static void ignore_cancel(void *context, dgc_status cause)
{
    (void)context, (void)cause;
}

static dgc_status defer_for_ever(void *object, const char *method, const dgc_value *args,
                                 size_t count, dgc_value *result)
{
    (void)object, (void)method, (void)args, (void)count, (void)result;
    dgc_reply *reply;
    OK(dgc_defer(&reply));
    slots[0] = reply;
    me->count++;
    return dgc_on_cancel(reply, ignore_cancel, chain_to_held(2));
}

static long publish_a_desk(struct cue cue)
{
    (void)cue;
    dgc_ref *ref;
    OK(dgc_export(GC_NEW(long), defer_for_ever, &ref));
    return dgc_publish("desk", ref);
}

static long call_the_desk(struct cue cue)
{
    dgc_ref *desk;
    OK(dgc_lookup(cue.other->endpoint, "desk", &desk));
    dgc_future *future = start_call(desk, "wait", dgc_nil());
    return cue.number ? dgc_on_done(future, ignore_outcome, chain_to_held(2)) : DGC_OK;
}

static long keep_for_a_callback(struct cue cue)
{
    cue.number = 1;
    return call_the_desk(cue);
}

static void a_pending_call_is_named_with_its_callee(void **state)
{
    (void)state;
    struct actor *holder = spawn(""), *host = spawn("");
    run(host, publish_a_desk);
    ask_why_after(keep_for_a_callback, holder, host);
    assert_string_equal(jq(".roots[0].origin | .kind, .text"),
                        format("call\na pending call to root_test (pid %d)", host->pid));
}

static void a_deferred_reply_is_named_with_its_method(void **state)
{
    (void)state;
    struct actor *holder = spawn(""), *host = spawn("");
    run(host, hold_labelled_cell, .text = "cell");
    run(holder, hold_the_same, .other = host);
    run(holder, publish_a_desk);
    run(host, call_the_desk, .other = holder);
    eventually(holder->count == 1);
    drop_roots(holder);
    assert_int_equal(patient_dgcctl("why", pid_of(host), "cell"), 0);
    assert_mentions(output,
                    format("): the deferred reply to \"wait\" from root_test (pid %d)", host->pid));
}

static long keep_behind_a_name(struct cue cue)
{
    (void)cue;
    dgc_ref *ref;
    for (int i = 0; i < 3; i++) {
        OK(dgc_export(i == 1 ? chain_to_held(3) : GC_NEW(struct chain), NULL, &ref));
        OK(dgc_publish((const char *[]){"before", "cache", "later"}[i], ref));
    }
    return 0;
}

static void what_a_published_object_reaches_is_put_down_to_that_name(void **state)
{
    (void)state;
    assert_string_equal(root_after(keep_behind_a_name), "name: the published name \"cache\"");
}

static long keep_uncollectably(struct cue cue)
{
    (void)cue;
    GC_ptr_store_and_dirty(GC_MALLOC_UNCOLLECTABLE(152), chain_to_held(2));
    return 0;
}

static long keep_behind_a_typed_object(struct cue cue)
{
    (void)cue;
    const GC_word second_word = 2;
    struct chain *typed =
        GC_malloc_explicitly_typed(sizeof *typed, GC_make_descriptor(&second_word, 2));
    typed->ref = *held;
    slots[1] = typed;
    return 0;
}

/* libgc scans only its first two words. */
static long keep_behind_a_guard_page(struct cue cue)
{
    (void)cue;
    const size_t page = (size_t)getpagesize();
    const unsigned kind =
        GC_new_kind(GC_new_free_list(), GC_DS_LENGTH | sizeof(struct chain), 0, 1);
    struct chain *guarded = GC_generic_malloc(4 * page, (int)kind);
    char *inside = (char *)guarded + 2 * page;
    CHECK(mprotect(inside - (uintptr_t)inside % page, page, PROT_NONE) == 0);
    guarded->next = chain_to_held(2);
    slots[1] = guarded;
    return 0;
}

static long keep_in_an_added_range(struct cue cue)
{
    (void)cue;
    void **range = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    GC_add_roots(range, range + 1);
    *range = chain_to_held(2);
    return 0;
}

static void an_uncollectable_object_is_told_by_its_size(void **state)
{
    (void)state;
    assert_string_equal(root_after(keep_uncollectably),
                        "uncollectable: an uncollectable object of 160 bytes");
}

static void a_path_through_a_custom_kind_is_followed_in_the_end(void **state)
{
    (void)state;
    assert_mentions(root_after(keep_behind_a_typed_object), "the static variable slots");
}

static void a_guard_page_in_such_an_object_does_no_harm(void **state)
{
    (void)state;
    assert_mentions(root_after(keep_behind_a_guard_page), "the static variable slots");
}

static void a_root_that_cannot_be_found_is_not_guessed(void **state)
{
    (void)state;
    assert_string_equal(root_after(keep_in_an_added_range), "unknown: null");
}

/* ---- Stacks ---- */

static void *hold_on_the_stack(void *spins)
{
    struct chain *volatile kept = chain_to_held(2);
    pthread_setname_np(pthread_self(), "keeper");
    if (spins)
        counter("entries");
    me->count = gettid();
    while (kept)
        spins ? sched_yield() : pause();
    return NULL;
}

static long keep_on_a_thread(struct cue cue)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, hold_on_the_stack, cue.number ? me : NULL) == 0);
    SERVE_UNTIL(me->count != 0);
    return 0;
}

static long keep_on_a_busy_thread(struct cue cue)
{
    cue.number = 1;
    return keep_on_a_thread(cue);
}

static long serve_with_a_local(struct cue cue)
{
    struct chain *volatile kept = chain_to_held(2);
    drop_root(cue);
    me->count = 1;
    SERVE_UNTIL(!kept || *me->text);
    return 0;
}

static void a_stack_is_named_by_its_thread(void **state)
{
    (void)state;
    step *const keepers[] = {keep_on_a_thread, keep_on_a_busy_thread};
    for (int i = 0; i < 2; i++) {
        struct actor *holder = spawn("");
        ask_why_after(keepers[i], holder, spawn(""));
        assert_string_equal(jq(".roots[0].origin.text"),
                            format("the stack of thread %ld \"keeper\"", holder->count));
        kill_actor(holder, SIGKILL);
    }

    struct actor *holder = spawn(""), *host = spawn("");
    run(holder, hold_new_cell, .other = host);
    begin(holder, serve_with_a_local);
    eventually(holder->count == 1);
    assert_int_equal(patient_dgcctl("why", pid_of(host), "handle_cell"), 0);
    assert_mentions(output, "): the stack of the main thread");
}

/* ---- Safety ---- */

/* The search meets objects that have since died, been freed or had their pages unmapped. */
static long churn(struct cue cue)
{
    (void)cue;
    for (unsigned turn = 0; !*(volatile char *)me->text; turn++, me->count++) {
        void **big = GC_MALLOC(1 << 20);
        for (size_t i = 0; i < 1 << 11; i++)
            big[i * 32] = GC_NEW(struct chain);
        GC_FREE(slots[turn % 4]);
        slots[turn % 4] = big;
        if (turn % 8 == 0)
            GC_gcollect_and_unmap();
        OK(dgc_serve(0));
    }
    return 0;
}

static void the_search_goes_on_beside_a_program_that_frees_and_keeps_nothing(void **state)
{
    (void)state;
    struct actor *holder = spawn(""), *host = spawn("");
    run(holder, hold_new_cell, .other = host);
    run(holder, keep_in_an_added_range);
    run(holder, hold_new_cell, .other = host);
    begin(holder, churn);
    eventually(holder->count > 4);
    assert_int_equal(patient_dgcctl("growth", pid_of(host), "--interval=0.01", "--json"), 0);
    assert_mentions(jq("[.groups[].root.origin.name]"), "\"held\"");
    holder->text[0] = 'x';
    finish(holder);
    run(holder, drop_root);
    eventually(host->finalized == 1);
}

/* ---- The loader's lock ---- */

static int hold_on(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)module, (void)size, (void)unused;
    me->count = 1;
    for (long give_up = now_ms() + PATIENCE_MS; !*(volatile char *)me->text; sleep_ms(1))
        CHECK(now_ms() < give_up && counter("entries") > 0);
    return 1;
}

static long call_the_library_inside_the_loader(struct cue cue)
{
    (void)cue;
    return dl_iterate_phdr(hold_on, NULL);
}

static void symbols_are_found_while_the_program_holds_it(void **state)
{
    (void)state;
    struct actor *host = spawn("");
    begin(host, call_the_library_inside_the_loader);
    eventually(host->count == 1);
    assert_int_equal(dgcctl("objects", pid_of(host)), 0);
    assert_mentions(output, "handle_service");
    host->text[0] = 'x';
    finish(host);
}

/* ---- Growth ---- */

static void what_has_only_stayed_is_no_growth(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *holder = spawn("");
    run(holder, hold_new_ring, .other = host, .number = 6);
    assert_int_equal(patient_dgcctl("growth", pid_of(host), "--interval=0.01"), 0);
    assert_mentions(output, "Nothing has grown");
    assert_mentions(
        output, format("     +0       3       3  handle_cell in root_test (pid %d)", host->pid));
    assert_mentions(
        output,
        format("held by the static variable held of root_test in root_test (pid %d)", holder->pid));
}

static void no_process_is_no_clean_bill(void **state)
{
    (void)state;
    assert_int_not_equal(patient_dgcctl("growth", "--interval=0.01"), 0);
    assert_mentions(errors, "has no process");
}

static long ticket_labelled_cells(struct cue cue)
{
    static const char *const labels[] = {"order 1", "order 22", "order 333", "ada", "bob"};
    for (size_t i = 0; i < sizeof labels / sizeof *labels; i++) {
        dgc_ref *cell = new_cell(0);
        OK(dgc_label(cell, labels[i]));
        OK(dgc_ticket(cell, -1, &cue.text));
    }
    return 0;
}

static void labels_that_objects_share_stand_for_their_type(void **state)
{
    (void)state;
    struct actor *actor = spawn("");
    run(actor, ticket_labelled_cells);
    assert_int_equal(patient_dgcctl("growth", "--interval=0.01", "--json"), 0);
    assert_string_equal(jq("[.groups[] | .type, .stayed, .root.origin.kind] | join(\" \")"),
                        "order N 3 ticket handle_cell 2 ticket handle_service 1 name");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(a_leak_is_traced_from_the_list_to_its_root_with_no_set_up),
        story(static_data_is_named_by_its_symbol),
        story(a_pending_call_is_named_with_its_callee),
        story(a_deferred_reply_is_named_with_its_method),
        story(what_a_published_object_reaches_is_put_down_to_that_name),
        story(an_uncollectable_object_is_told_by_its_size),
        story(a_path_through_a_custom_kind_is_followed_in_the_end),
        story(a_guard_page_in_such_an_object_does_no_harm),
        story(a_root_that_cannot_be_found_is_not_guessed),
        story(a_stack_is_named_by_its_thread),
        story(the_search_goes_on_beside_a_program_that_frees_and_keeps_nothing),
        story(symbols_are_found_while_the_program_holds_it),
        story(what_has_only_stayed_is_no_growth),
        story(no_process_is_no_clean_bill),
        story(labels_that_objects_share_stand_for_their_type),
    };
    return run_stories(stories, argc, argv);
}
