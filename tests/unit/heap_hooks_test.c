/* Programs that use libgc's hooks themselves. */
#include "unit/heap_world.h"

enum hook {
    START = 1,
    EVENT = 2,
    TOGGLE = 4,
    EVERY_HOOK = 7,
};

static unsigned heard;
static GC_on_collection_event_proc chained_event;
static GC_await_finalize_proc chained_finalize;
static unsigned event_ends, finalizables;
static GC_toggleref_func chained_toggle;

static void own_start(void)
{
    heard |= START;
}

static void own_event(GC_EventType event)
{
    heard |= EVENT;
    event_ends += event == GC_EVENT_RECLAIM_END;
    if (chained_event)
        chained_event(event);
    else
        world_record_marks(event);
}

static GC_ToggleRefStatus own_toggle(void *object)
{
    heard |= TOGGLE;
    if (world_toggle(object) == GC_TOGGLE_REF_STRONG)
        return GC_TOGGLE_REF_STRONG;
    return chained_toggle ? chained_toggle(object) : GC_TOGGLE_REF_DROP;
}

static void own_finalize(void *object)
{
    finalizables++;
    if (chained_finalize)
        chained_finalize(object);
}

/* Object 1 is an exit that the entry holds, and object 2 one that nothing holds. */
static void add_entry_and_exits(void)
{
    uint32_t ref = add_entry();
    add_edge(ref, add_exit());
    add_exit();
}

static void replace(unsigned hooks)
{
    if (hooks & START)
        GC_set_start_callback(own_start);
    if (hooks & EVENT)
        GC_set_on_collection_event(own_event);
    if (hooks & TOGGLE)
        GC_set_toggleref_func(own_toggle);
}

static void replaced_hooks_lose_nothing_and_are_taken_back(void)
{
    for (unsigned hooks = 1; hooks <= EVERY_HOOK; hooks++) {
        world_restart(true);
        add_entry_and_exits();
        world_build();
        uint64_t replaced = heap_stats().hooks_replaced;
        replace(hooks);

        GC_gcollect();
        GC_gcollect();
        assert_true(entries_are_intact());
        assert_null(heap_take_summary());
        /* With no sweep, a proxy in the table must not be freed. */
        assert_int_equal(world.objects.at[2].survived, (hooks & EVENT) != 0);

        summary_free(expect_summary());
        assert_int_equal(heap_stats().hooks_replaced, replaced + 1);
        assert_int_equal(heap_next_dead_exit(), 1);

        heard = 0;
        GC_gcollect();
        assert_int_equal(heard & hooks & ~(unsigned)TOGGLE, hooks & ~(unsigned)TOGGLE);
    }
    assert_int_equal(world.paths, EVERY_HOOK);
}

static void hooks_replaced_between_slices_leave_no_dangling_proxy(void)
{
    for (unsigned steps = 0;; steps++) {
        world_restart(true);
        add_entry_and_exits();
        world_build();
        if (!world_abandon_collection(steps)) {
            assert_true(steps > 0);
            return;
        }
        replace(EVERY_HOOK);
        GC_gcollect();
        assert_true(entries_are_intact());
        assert_true(world.objects.at[2].survived || !heap_reveal_exit(1));
        assert_true(heap_collect());
        assert_true(entries_are_intact());
    }
}

static void hook_that_chains_ours_is_left_in_front(void)
{
    add_entry_and_exits();
    world_build();
    chained_event = GC_get_on_collection_event();
    replace(EVENT);
    summary_free(expect_summary());
    assert_true(event_ends == 1 && GC_get_on_collection_event() == own_event);

    GC_set_on_collection_event(chained_event);
    chained_event = NULL;
    assert_true(heap_collect());
    assert_int_equal(event_ends, 1);
}

static void expect_toggle_ref_to_be_a_root(void)
{
    add_entry_and_exits();
    uint32_t holder = add_object(PLAIN);
    add_edge(holder, 1);
    add_toggle(holder);
    world_build();
    summary_free(expect_summary());
    assert_int_equal(world.paths, 0);

    /* The collection that drops a toggle-ref has had its address on the stack. */
    world_drop_roots();
    assert_true(heap_collect());
    heap_outdate_summary();
    summary_free(expect_summary());
    assert_int_equal(world.paths, 1);
}

/* The hook answers for its own objects, which ours would never hear of if it stayed behind. */
static void toggle_hook_that_chains_ours_hides_no_root(void)
{
    chained_toggle = GC_get_toggleref_func();
    replace(TOGGLE);
    expect_toggle_ref_to_be_a_root();
    chained_toggle = NULL;
}

static void toggle_hook_that_replaces_ours_hides_no_root(void)
{
    replace(TOGGLE);
    expect_toggle_ref_to_be_a_root();
}

static void add_finalizer_that_reaches_the_exit(void)
{
    world_restart(true);
    add_entry_and_exits();
    add_edge(add_object(UNORDERED_FINALIZER), 1);
    world_build();
}

static void no_summary_when_finalizers_go_unseen(void)
{
    add_finalizer_that_reaches_the_exit();
    GC_set_await_finalize_proc(own_finalize);
    GC_gcollect();
    assert_null(heap_take_summary());
    assert_true(heap_summary_owed());

    add_finalizer_that_reaches_the_exit();
    finalizables = 0;
    summary_free(expect_summary());
    assert_int_equal(finalizables, 1);
}

static void taking_back_a_hook_that_chains_ours_makes_no_loop(void)
{
    GC_set_await_finalize_proc(NULL);
    assert_true(heap_collect());
    add_finalizer_that_reaches_the_exit();
    chained_finalize = GC_get_await_finalize_proc();
    GC_set_await_finalize_proc(own_finalize);
    finalizables = 0;
    summary_free(expect_summary());
    assert_int_equal(finalizables, 1);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(hook_that_chains_ours_is_left_in_front),
        WORLD_TEST(toggle_hook_that_chains_ours_hides_no_root),
        WORLD_TEST(toggle_hook_that_replaces_ours_hides_no_root),
        WORLD_TEST(no_summary_when_finalizers_go_unseen),
        WORLD_TEST(taking_back_a_hook_that_chains_ours_makes_no_loop),
        WORLD_TEST(replaced_hooks_lose_nothing_and_are_taken_back),
        WORLD_TEST(hooks_replaced_between_slices_leave_no_dangling_proxy),
    };
    return world_main(tests, sizeof tests / sizeof *tests, argc, argv);
}
