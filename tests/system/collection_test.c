/* What is garbage goes, and what is not stays. Programs here only serve: no story asks for a
 * collection unless that is its subject. */
#include "system/cells.h"

#include <gc/gc_mark.h>
#include <stdlib.h>

static void acyclic_garbage_goes_by_reference_listing(void **state)
{
    (void)state;
    struct actor *host = spawn("DGC_TRACING=0"), *holder = spawn("DGC_TRACING=0");
    run(holder, hold_new_cell, .other = host);
    settle(host);
    assert_int_equal(run(holder, call_root), DGC_OK);
    run(holder, drop_root);
    eventually(host->finalized == 1);
    eventually(stat_of(holder, "exits") == 0);
}

static void a_handed_on_reference_outlives_its_giver(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *giver = spawn(""), *taker = spawn("");
    run(giver, hold_new_cell, .other = host);
    run(giver, share_root, .other = taker);
    run(giver, drop_root);
    settle(host);
    assert_int_equal(run(taker, call_root), DGC_OK);
    run(taker, drop_root);
    eventually(host->finalized == 1);
}

static void rings_over_two_to_eight_processes_go(void **state)
{
    (void)state;
    struct actor *first = spawn("");
    for (long size = 2, made = 0; size <= 8; size++) {
        spawn("");
        run(first, hold_new_ring, .other = first, .number = size);
        settle(first);
        assert_int_equal(total_finalized(first), made);
        assert_int_equal(run(first, walk_ring), size);
        run(first, drop_root);
        made += size;
        eventually(total_finalized(first) == made);
    }
    assert_true(total_stat(first, "entries_swept") > 0);
}

static void a_ring_leaks_without_tracing(void **state)
{
    (void)state;
    struct actor *first = spawn("DGC_TRACING=0");
    spawn("DGC_TRACING=0");
    run(first, hold_new_ring, .other = first, .number = 2);
    run(first, drop_root);
    settle(first);
    assert_int_equal(total_finalized(first), 0);
}

static long collect_once(struct cue cue)
{
    (void)cue;
    GC_gcollect();
    return 0;
}

static bool collect_a_round(struct actor *first, long cells)
{
    for (struct actor *actor = first; actor; actor = actor->next)
        run(actor, collect_once);
    /* The traces run to their end with no help from further collections. */
    long sent = -1, before;
    eventually((before = sent, sleep_ms(20), sent = total_stat(first, "collector_messages_sent"),
                sent == before && traces_are_done(first)));
    return total_finalized(first) == cells;
}

static void a_ring_of_10000_takes_a_few_local_collections(void **state)
{
    (void)state;
    const char *unpaced = "DGC_CPU_BUDGET_PERCENT=0";
    struct actor *builder = spawn(unpaced), *first = spawn(unpaced);
    spawn(unpaced);
    spawn(unpaced);
    run(builder, hold_new_ring, .other = first, .number = 10000);
    /* Its stack and registers have seen every cell, and one straggler would keep them all. */
    run(builder, share_root, .other = first);
    kill_actor(builder, SIGKILL);
    eventually(total_stat(first, "peers_failed") == 3);
    assert_false(collect_a_round(first, 10000));
    assert_int_equal(total_finalized(first), 0);

    run(first, drop_root);
    int rounds = 1;
    while (!collect_a_round(first, 10000))
        assert_in_range(++rounds, 1, 6);
    print_message("%d collections in each process\n", rounds);
}

static long call_until_reclaimed(struct cue cue)
{
    dgc_ref *service = service_of(cue.other);
    for (long give_up = now_ms() + PATIENCE_MS; total_finalized(cue.other) < cue.number;) {
        CHECK(now_ms() < give_up);
        call(service, "count", dgc_nil());
    }
    return 0;
}

/* The collector gives way to calls, but not for good. */
static void a_large_ring_goes_under_a_stream_of_calls(void **state)
{
    (void)state;
    const long cells = 10000;
    struct actor *builder = spawn(""), *caller = spawn(""), *first = spawn("");
    spawn("DGC_WORKERS=2");
    run(builder, hold_new_ring, .other = first, .number = cells);
    run(builder, share_root, .other = first);
    kill_actor(builder, SIGKILL);
    begin(caller, call_until_reclaimed, .other = first, .number = cells);
    eventually(first->count > 0);
    run(first, drop_root);
    finish(caller);
    assert_int_equal(total_stat(first, "entries_swept"), cells);
}

/* Moves the root one cell on and into the hands of that cell's host, with no other copy left. */
static long pass_root_on(struct cue cue)
{
    dgc_value next = call(*held, "next", dgc_nil());
    *held = NULL;
    call(service_of(cue.other), "hold", next);
    return 0;
}

static void a_root_that_keeps_moving_keeps_its_ring(void **state)
{
    (void)state;
    struct actor *first = spawn(""), *holder = first;
    spawn("");
    spawn("");
    run(first, hold_new_ring, .other = first, .number = 7);
    /* A node holds its next trace back after a wasted one, for longer on a loaded machine. */
    long give_up = now_ms() + PATIENCE_MS;
    for (int move = 0; move < 300 || total_stat(first, "traces_started") <= 10; move++) {
        assert_true(move < 300 || now_ms() < give_up);
        struct actor *next = holder->next ? holder->next : first;
        run(holder, pass_root_on, .other = next);
        run(move % 2 ? holder : next, move % 5 ? collect_once : collect);
        holder = next;
    }
    assert_int_equal(total_finalized(first), 0);
    assert_int_equal(run(holder, walk_ring), 7);
    run(holder, drop_root);
    eventually(total_finalized(first) == 7);
}

static void a_killed_holder_lets_go_of_its_ring(void **state)
{
    (void)state;
    struct actor *holder = spawn(""), *first = spawn("");
    spawn("");
    run(holder, hold_new_ring, .other = first, .number = 4);
    settle(holder);
    assert_int_equal(total_finalized(first), 0);
    kill_actor(holder, SIGKILL);
    eventually(total_finalized(first) == 4);
}

static void dgc_collect_reaches_processes_that_are_not_paced(void **state)
{
    (void)state;
    const char *unpaced = "DGC_CPU_BUDGET_PERCENT=0";
    struct actor *first = spawn(unpaced);
    spawn(unpaced);
    spawn(unpaced);
    run(first, hold_new_ring, .other = first, .number = 6);
    run(first, drop_root);
    sleep_ms(200);
    assert_int_equal(total_stat(first, "collections_paced"), 0);
    /* Its follow-ups are for a limited time, which a loaded machine may use up. */
    eventually((run(first, collect), sleep_ms(100), total_finalized(first) == 6));
}

static void rings_go_whatever_mode_libgc_is_in(void **state)
{
    (void)state;
    struct actor *first = spawn("GC_ENABLE_INCREMENTAL=1");
    spawn("GC_MARKERS=2 DGC_WORKERS=2");
    spawn("GC_MARKERS=1 GC_ALL_INTERIOR_POINTERS=1");
    run(first, hold_new_ring, .other = first, .number = 6);
    settle(first);
    assert_int_equal(run(first, walk_ring), 6);
    run(first, drop_root);
    eventually(total_finalized(first) == 6);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libgc fixes the type */
static struct GC_ms_entry *mark_nothing(GC_word *object, struct GC_ms_entry *top,
                                        struct GC_ms_entry *limit, GC_word environment)
{
    (void)object, (void)limit, (void)environment;
    return top;
}

/* Has `other` hold an object of a new kind, and gives the kind. */
static long share_custom_object(struct cue cue)
{
    dgc_ref *ref;
    int kind =
        (int)GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark_nothing), 0), 0, 1);
    OK(dgc_export(GC_generic_malloc(32, kind), NULL, &ref));
    call(service_of(cue.other), "hold", dgc_reference(ref));
    return kind;
}

static long declare_kind(struct cue cue)
{
    return dgc_declare_kind((int)cue.number, NULL);
}

static void a_cycle_goes_once_a_custom_kind_beside_it_is_declared(void **state)
{
    (void)state;
    struct actor *holder = spawn(""), *first = spawn("");
    spawn("");
    long kind = run(first, share_custom_object, .other = holder);
    run(first, hold_new_ring, .other = first, .number = 2);
    run(first, drop_root);
    settle(holder);
    assert_int_equal(total_finalized(first), 0);
    assert_true(stat_of(first, "summaries_opaque") > 0);
    assert_int_equal(run(first, declare_kind, .number = kind), DGC_OK);
    eventually(total_finalized(first) == 2);
}

/* A box's one reference lies in malloc memory, where only its mark procedure and visitor look. */
struct box {
    void *free_list_link;
    dgc_ref **outside;
};

static struct GC_ms_entry *mark_box(GC_word *object, struct GC_ms_entry *top,
                                    struct GC_ms_entry *limit, GC_word environment)
{
    (void)environment;
    dgc_ref **outside = ((struct box *)object)->outside;
    return outside ? GC_MARK_AND_PUSH(*outside, top, limit, NULL) : top;
}

static void visit_box(void *object, size_t size, void (*found)(void *context, void *pointer),
                      void *context)
{
    const struct box *box = object;
    CHECK(size >= sizeof *box);
    if (box->outside)
        found(context, *box->outside);
}

static dgc_status open_box(void *object, const char *method, const dgc_value *args, size_t count,
                           dgc_value *result)
{
    (void)method, (void)args, (void)count;
    *result = dgc_reference(*((struct box *)object)->outside);
    return DGC_OK;
}

static long hold_ring_through_a_box(struct cue cue)
{
    int kind = (int)GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark_box), 0), 0, 1);
    OK(dgc_declare_kind(kind, visit_box));
    struct box *box = GC_generic_malloc(sizeof *box, kind);
    box->outside = calloc(1, sizeof(dgc_ref *));
    OK(dgc_export(box, open_box, held));
    *box->outside = new_cell_in(cue.other);
    call(*box->outside, "link", dgc_reference(*held));
    return 0;
}

static void a_visitor_shows_the_edges_that_a_scan_would_miss(void **state)
{
    (void)state;
    struct actor *boxer = spawn(""), *host = spawn(""), *holder = spawn("");
    run(boxer, hold_ring_through_a_box, .other = host);
    run(boxer, share_root, .other = holder);
    run(boxer, drop_root);
    eventually(stat_of(boxer, "isolated_exits") > 0 && total_stat(boxer, "traces_started") > 0);
    settle(boxer);
    assert_int_equal(run(holder, walk_ring), 2);
    assert_int_equal(stat_of(boxer, "summaries_opaque"), 0);
    run(holder, drop_root);
    eventually(host->finalized == 1);
}

static long hold_weakly(struct cue cue)
{
    (void)cue;
    static GC_hidden_pointer link;
    void *cell = dgc_local(*held);
    link = GC_HIDE_POINTER(cell);
    CHECK(GC_general_register_disappearing_link((void **)&link, cell) == GC_SUCCESS);
    *held = NULL;
    return (long)&link;
}

static long link_is_set(struct cue cue)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return *(GC_hidden_pointer *)cue.number != 0;
}

static long regain(struct cue cue)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    dgc_regained(GC_REVEAL_POINTER(*(GC_hidden_pointer *)cue.number));
    return 0;
}

static void a_weak_link_stays_while_another_process_holds_the_object(void **state)
{
    (void)state;
    struct actor *host = spawn(""), *holder = spawn("");
    run(host, hold_new_ring, .other = host, .number = 2);
    run(host, share_root, .other = holder);
    long link = run(host, hold_weakly);
    settle(host);
    assert_true(run(host, link_is_set, .number = link));

    long summaries = stat_of(host, "summaries");
    run(host, regain, .number = link);
    eventually(stat_of(host, "summaries") > summaries);
    run(holder, drop_root);
    eventually(!run(host, link_is_set, .number = link));
}

static void count_finalized(void *object, void *unused)
{
    (void)object, (void)unused;
    me->finalized++;
}

/* Leaves this thread allocating from a block whose first object is then dropped. */
static long drop_the_first_of_a_block(struct cue cue)
{
    (void)cue;
    enum {
        BLOCK_BYTES = 4096,
        OBJECT_BYTES = 200,
        OBJECTS = 60
    };
    void **first = GC_MALLOC_UNCOLLECTABLE(OBJECTS * sizeof *first);
    for (int i = 0; i < OBJECTS; i++) {
        void *object = GC_MALLOC(OBJECT_BYTES);
        if ((uintptr_t)object % BLOCK_BYTES != 0)
            continue;
        first[me->made++] = object;
        GC_REGISTER_FINALIZER(object, count_finalized, NULL, NULL, NULL);
    }
    /* libgc's other stray pointer is to the section before its latest, which this leaves empty. */
    for (int i = 0; i < 2; i++)
        CHECK(GC_expand_hp(1 << 20));
    GC_gcollect();
    for (int i = 0; i < OBJECTS / 3; i++)
        CHECK(GC_MALLOC(OBJECT_BYTES) != NULL);
    explicit_bzero(first, OBJECTS * sizeof *first);
    return 0;
}

static void the_first_object_of_a_block_is_not_kept_for_ever(void **state)
{
    (void)state;
    struct actor *actor = spawn("");
    run(actor, drop_the_first_of_a_block);
    assert_true(actor->made > 0);
    eventually((run(actor, collect), actor->finalized == actor->made));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(acyclic_garbage_goes_by_reference_listing),
        story(a_handed_on_reference_outlives_its_giver),
        story(rings_over_two_to_eight_processes_go),
        story(a_ring_leaks_without_tracing),
        story(a_ring_of_10000_takes_a_few_local_collections),
        story(a_large_ring_goes_under_a_stream_of_calls),
        story(a_root_that_keeps_moving_keeps_its_ring),
        story(a_killed_holder_lets_go_of_its_ring),
        story(dgc_collect_reaches_processes_that_are_not_paced),
        story(rings_go_whatever_mode_libgc_is_in),
        story(a_cycle_goes_once_a_custom_kind_beside_it_is_declared),
        story(a_visitor_shows_the_edges_that_a_scan_would_miss),
        story(a_weak_link_stays_while_another_process_holds_the_object),
        story(the_first_object_of_a_block_is_not_kept_for_ever),
    };
    return run_stories(stories, argc, argv);
}
