/* The three tables, the hooks and the life cycle. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "unit/heap_world.h"
#include "unit/random.h"

enum {
    MANY = 3000
};

static void collect(void)
{
    assert_true(heap_collect());
}

static uint32_t drain_dead_exits(void)
{
    uint32_t count = 0;
    while (heap_next_dead_exit() != NO_SLOT)
        count++;
    return count;
}

/* One entry whose object, number 1, holds one exit. */
static void build_pair(void)
{
    uint32_t ref = add_entry(), object = add_object(PLAIN);
    add_edge(ref, object);
    add_edge(object, add_exit());
    world_build();
}

/* ---- Entries ---- */

static void count_finalization(void *object, void *count)
{
    (void)object;
    ++*(int *)count;
}

struct watch {
    void *link, *long_link;
    int finalized;
};

static void watch_object(void *argument)
{
    struct watch *watch = argument;
    void *object = watch->link = watch->long_link = world.objects.at[1].base;
    GC_general_register_disappearing_link(&watch->link, object);
    GC_register_long_link(&watch->long_link, object);
    GC_register_finalizer(object, count_finalization, &watch->finalized, NULL, NULL);
}

static void entry_holds_off_finalizers_and_links(void)
{
    for (int summaries = 0; summaries < 2; summaries++) {
        struct watch *watch = test_calloc(1, sizeof *watch);
        world_restart(summaries);
        build_pair();
        without_trace(watch_object, watch);
        collect();
        collect();
        assert_true(watch->link && watch->long_link && !watch->finalized);
        assert_int_equal(world.wakes, summaries);

        heap_release_entry(0);
        collect();
        assert_true(!watch->link && watch->long_link && watch->finalized == 1);
        assert_int_equal(heap_next_dead_exit(), NO_SLOT); /* the finalizer could have used it */
        collect();
        assert_true(!watch->long_link);
        assert_int_equal(heap_next_dead_exit(), 0);
        test_free(watch);
    }
}

static void entries_are_revealed_until_released(void)
{
    void *first = GC_malloc(1), *far = GC_malloc(1);
    mem_fail_nth(1);
    assert_false(heap_keep_entry(0, first));
    assert_true(heap_keep_entry(0, first));
    assert_true(heap_keep_entry(100000, far));

    assert_ptr_equal(heap_reveal_entry(0), first);
    assert_null(heap_reveal_entry(5));
    assert_null(heap_reveal_entry(NO_SLOT));
    assert_true(heap_entry_holds(0, first) && !heap_entry_holds(0, far));
    heap_release_entry(0);
    heap_release_entry(NO_SLOT);
    assert_null(heap_reveal_entry(0));
    assert_ptr_equal(heap_reveal_entry(100000), far);
}

/* ---- Exits ---- */

static void track_new_proxies(void *count)
{
    for (uint32_t slot = 0; slot < *(uint32_t *)count; slot++)
        heap_track_exit(slot, allocate_unpinned(1));
}

static void each_proxy_is_reported_once(void)
{
    uint32_t count = MANY;
    for (int generation = 0; generation < 3; generation++) {
        without_trace(track_new_proxies, &count);
        collect();
        assert_in_range(heap_next_dead_exit(), 0, MANY - 1);
    }
    assert_true(world.wakes >= 3);

    void *successor = GC_malloc(1);
    assert_null(heap_reveal_exit(7));
    assert_ptr_equal(heap_track_exit(7, successor), successor);
    assert_ptr_equal(heap_track_exit(7, GC_malloc(1)), successor);
    collect();
    assert_int_equal(drain_dead_exits(), 3 * MANY - 3);
    assert_ptr_equal(heap_reveal_exit(7), successor);

    mem_fail_nth(1);
    assert_null(heap_track_exit(100000, successor));
}

/* ---- Exports ---- */

struct ref {
    void *object, *base;
};

static void *export(void *object)
{
    struct ref *ref = allocate_unpinned(sizeof *ref);
    *ref = (struct ref){object, GC_base(object)};
    GC_end_stubborn_change(ref);
    return heap_add_export(ref);
}

static char outside_the_heap[MANY];

static void export_many(void *held)
{
    for (int i = 0; i < MANY; i++) {
        void *ref = export(&outside_the_heap[i]);
        if (i % 100 == 0)
            GC_ptr_store_and_dirty((void **)held + i / 100, ref);
    }
}

static void export_is_no_root_but_keeps_identity(void)
{
    void **held = GC_malloc_uncollectable(MANY / 100 * sizeof *held);
    for (int round = 0; round < 3; round++) {
        without_trace(export_many, held);
        mem_fail_nth(round == 1); /* the table cannot shrink */
        collect();
        for (int i = 0; i < MANY; i++)
            assert_ptr_equal(heap_find_export(&outside_the_heap[i]),
                             i % 100 ? NULL : held[i / 100]);
    }
    assert_ptr_equal(export(outside_the_heap), held[0]);
    GC_free(held);
}

static void keep_interior_pointer(void *unused)
{
    (void)unused;
    heap_keep_entry(0, export((char *)world.objects.at[0].pointer + 5));
}

static void ref_keeps_an_object_given_by_an_interior_pointer(void)
{
    mem_fail_nth(1);
    assert_null(export(outside_the_heap));

    add_edge(add_object(DEBUGGED), add_exit());
    world_build();
    without_trace(keep_interior_pointer, NULL);
    collect();
    struct summary *summary = heap_take_summary();
    assert_true(world.objects.at[0].survived);
    assert_true(summary->entry_count == 1 && summary->exit_count == 1);
    assert_ptr_equal(heap_find_export((char *)world.objects.at[0].pointer + 5),
                     heap_reveal_entry(0));
    summary_free(summary);
}

static void keep_both_objects(void *unused)
{
    keep_interior_pointer(unused);
    heap_keep_entry(1, export(outside_the_heap));
}

static void hold_object(void *root)
{
    GC_ptr_store_and_dirty(root, world.objects.at[0].base);
}

static void entry_is_not_isolated_while_a_root_holds_its_object(void)
{
    void **root = GC_malloc_uncollectable(sizeof *root);
    add_edge(add_object(PLAIN), add_exit());
    world_build();
    without_trace(hold_object, root);
    without_trace(keep_both_objects, NULL);
    collect();
    assert_null(heap_take_summary());

    GC_free(root);
    collect();
    struct summary *summary = heap_take_summary();
    assert_true(summary && summary->entry_count == 1 && summary->exit_count == 1);
    summary_free(summary);
}

/* ---- Collections that the program causes ---- */

static void allocate_until_collected(void *unused)
{
    (void)unused;
    uint64_t before = heap_stats().collections;
    for (int i = 0; i < 10000000 && heap_stats().collections == before; i++)
        GC_malloc_atomic(200);
}

static void partial_collections_keep_entries_and_report_exits(void)
{
    int frequency = GC_get_full_freq();
    GC_set_full_freq(1000);
    world_let_libgc_collect(true);
    uint32_t epoch = heap_epoch();
    add_exit();
    build_pair();

    without_trace(allocate_until_collected, NULL);
    assert_true(entries_are_intact());
    assert_int_equal(drain_dead_exits(), 1);
    assert_int_equal(world.wakes, 1);
    struct summary *summary = heap_take_summary();
    assert_int_equal(summary != NULL, !GC_is_incremental_mode());
    assert_int_equal(heap_epoch() - epoch, !GC_is_incremental_mode());
    summary_free(summary);
    GC_set_full_freq(frequency);
}

static void collection_may_be_abandoned_at_any_step(void)
{
    build_pair();
    heap_outdate_summary();
    unsigned steps = 0;
    for (; world_abandon_collection(steps); steps++) {
        while (GC_is_incremental_mode() && GC_collect_a_little()) {
        }
        assert_true(!GC_is_incremental_mode() || entries_are_intact());
        assert_null(heap_take_summary());
        assert_true(heap_summary_owed());
    }
    struct summary *summary = heap_take_summary();
    assert_true(steps > 0 && entries_are_intact());
    assert_null(judge_summary(summary));
    assert_int_equal(world.paths, 1);
    summary_free(summary);
}

static void collect_respects_gc_disable(void)
{
    uint32_t epoch = heap_epoch();
    GC_disable();
    assert_false(heap_collect());
    GC_enable();
    assert_int_equal(heap_epoch(), epoch);
}

/* It frees what it reports, without a collection. The runtime refuses to start under it, but a
 * program can switch it on afterwards. */
static void leak_detector_frees_nothing_that_is_in_a_table(void)
{
    add_exit();
    build_pair();
    int status = -1;
    pid_t child = fork();
    if (child == 0) {
        (void)!freopen("/dev/null", "w", stderr); /* the reports */
        GC_set_find_leak(1);
        GC_gcollect();
        bool kept = heap_collect() && entries_are_intact();
        _exit(!(kept && world.objects.at[0].rooted && world.objects.at[1].rooted));
    }
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

/* ---- Threads ---- */

enum {
    MUTATORS = 3,
    SLOTS_EACH = 500,
};

static struct {
    atomic_bool stop;
    _Atomic uint32_t corrupt, tracked, reported;
} race;

struct cell {
    struct cell *next;
    void *proxy;
    uintptr_t slot;
};

static bool is_sound(const struct cell *cell, uint32_t slot)
{
    return cell->slot == slot && cell->next && cell->next->slot == slot &&
           cell->next->proxy == heap_reveal_exit(slot);
}

static void *mutate(void *argument)
{
    uint64_t seed = *(uint32_t *)argument;
    while (!race.stop) {
        uint32_t slot = *(uint32_t *)argument + random_below(&seed, SLOTS_EACH);
        struct cell *cell = heap_reveal_entry(slot);
        race.corrupt += cell && !is_sound(cell, slot);
        GC_reachable_here(cell);

        void *fresh = GC_malloc_atomic(1), *proxy = heap_track_exit(slot, fresh);
        race.tracked += proxy == fresh;
        cell = NULL;
        for (int i = 0; i < 2; i++) {
            struct cell *next = cell;
            cell = GC_malloc(sizeof *cell);
            cell->slot = slot;
            GC_ptr_store_and_dirty(&cell->next, next);
            GC_ptr_store_and_dirty(&cell->proxy, proxy);
        }
        heap_keep_entry(slot, cell);
    }
    return NULL;
}

/* Unknown to libgc, so it runs right through the collections. */
static void *release_and_drain(void *unused)
{
    for (uint64_t seed = 0; !race.stop; sched_yield()) {
        for (int i = 0; i < 20; i++)
            heap_release_entry(random_below(&seed, MUTATORS * SLOTS_EACH));
        race.reported += drain_dead_exits();
        summary_free(heap_take_summary());
        heap_outdate_summary();
    }
    return unused;
}

static bool race_has_run_enough(uint64_t summaries_before)
{
    return heap_stats().summaries >= summaries_before + 20 && race.reported >= 1000 &&
           (world.slices >= 5 || !GC_is_incremental_mode());
}

static void threads_share_the_tables(void)
{
    pthread_t mutators[MUTATORS], background;
    uint32_t first_slots[MUTATORS];
    world_let_libgc_collect(true);
    struct heap_stats before = heap_stats();
    unsigned long time_limit = GC_get_time_limit();
    GC_set_time_limit(0); /* incremental collections come in slices */
    assert_int_equal(pthread_create(&background, NULL, release_and_drain, NULL), 0);
    for (uint32_t i = 0; i < MUTATORS; i++) {
        first_slots[i] = i * SLOTS_EACH;
        assert_int_equal(GC_pthread_create(&mutators[i], NULL, mutate, &first_slots[i]), 0);
    }
    while (!race_has_run_enough(before.summaries)) { /* the alarm is the deadline */
        allocate_until_collected(NULL);
        collect();
    }
    race.stop = true;
    pthread_join(background, NULL);
    for (int i = 0; i < MUTATORS; i++)
        GC_pthread_join(mutators[i], NULL);

    GC_set_time_limit(time_limit);

    uint32_t living = 0;
    for (uint32_t slot = 0; slot < MUTATORS * SLOTS_EACH; slot++)
        living += heap_reveal_exit(slot) != NULL;
    assert_int_equal(race.corrupt, 0);
    assert_int_equal(race.reported + drain_dead_exits() + living, race.tracked);
}

/* ---- Life cycle ---- */

static void stop_lets_go_of_everything(void)
{
    build_pair();
    heap_stop();
    collect();
    assert_false(world.objects.at[1].survived);
    assert_int_equal(world.wakes, 0);

    world_restart(true);
    assert_int_equal(heap_next_dead_exit(), NO_SLOT);
    build_pair();
    summary_free(expect_summary());
}

static bool child_has_a_heap_of_its_own(void)
{
    if (!heap_start(&(struct heap_config){.summaries = true}) || heap_reveal_entry(0))
        return false;
    for (uint32_t slot = 0; slot < MANY; slot++)
        heap_keep_entry(slot, GC_malloc(1));
    struct summary *summary = heap_collect() ? heap_take_summary() : NULL;
    return summary && summary->entry_count > MANY / 2;
}

static void forked_child_can_start_anew(void)
{
    build_pair();
    int status = -1;
    pid_t child = fork();
    if (child == 0)
        _exit(!child_has_a_heap_of_its_own());
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    summary_free(expect_summary());
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(entry_holds_off_finalizers_and_links),
        WORLD_TEST(each_proxy_is_reported_once),
        WORLD_TEST(export_is_no_root_but_keeps_identity),
        WORLD_TEST(ref_keeps_an_object_given_by_an_interior_pointer),
        WORLD_TEST(entry_is_not_isolated_while_a_root_holds_its_object),
        WORLD_TEST(entries_are_revealed_until_released),
        WORLD_TEST(partial_collections_keep_entries_and_report_exits),
        WORLD_TEST(collection_may_be_abandoned_at_any_step),
        WORLD_TEST(collect_respects_gc_disable),
        WORLD_TEST(leak_detector_frees_nothing_that_is_in_a_table),
        WORLD_TEST(stop_lets_go_of_everything),
        WORLD_TEST(forked_child_can_start_anew),
        WORLD_TEST(threads_share_the_tables),
    };
    return world_main(tests, sizeof tests / sizeof *tests, argc, argv);
}
