/* The summary against brute-force reachability. */
#include <sys/stat.h>

#include "unit/heap_world.h"
#include "unit/random.h"

enum {
    SEEDS = 120,
    WIDTH = 200,
};

static uint32_t edge_count(const struct summary *summary)
{
    return summary->first_edge[summary_vertex_count(summary)];
}

static uint32_t chain_to(uint32_t from, uint32_t to)
{
    add_edge(from, to);
    return to;
}

/* Judges the model, and returns the size of its summary in edges. */
static uint32_t expect_paths(uint64_t paths)
{
    world_build();
    struct summary *summary = expect_summary();
    uint32_t edges = edge_count(summary);
    summary_free(summary);
    assert_int_equal(world.paths, paths);
    return edges;
}

/* ---- Random heaps ---- */

static void random_heaps_match_brute_force(void)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        world_restart(true);
        add_random_heap(seed);
        world_build();
        judge_seed(seed);
    }
    assert_true(world.paths > (uint64_t)SEEDS * 50);
}

/* A survey treats a heap that is mostly exits in another way. */
static void random_heaps_among_many_exits_match_brute_force(void)
{
    for (uint64_t seed = SEEDS; seed < SEEDS + SEEDS / 10; seed++) {
        world_restart(true);
        add_random_heap(seed);
        uint32_t holder = add_entry();
        for (int i = 0; i < 20000; i++)
            add_edge(holder, add_exit());
        world_build();
        judge_seed(seed);
    }
}

/* ---- Bad shapes ---- */

static void double_fan_costs_the_sum_of_its_sides(void)
{
    uint32_t hub = add_object(PLAIN);
    for (int i = 0; i < WIDTH; i++) {
        add_edge(add_entry(), hub);
        add_edge(hub, add_exit());
    }
    assert_int_equal(expect_paths((uint64_t)WIDTH * WIDTH), 2 * WIDTH);
}

/* A list with an entry into each link and an exit out of each. */
static void linked_fan_stays_linear(void)
{
    uint32_t link = add_object(PLAIN);
    for (int i = 0; i < WIDTH; i++) {
        link = chain_to(link, add_object(PLAIN));
        add_edge(add_entry(), link);
        add_edge(link, add_exit());
    }
    assert_in_range(expect_paths((uint64_t)WIDTH * (WIDTH + 1) / 2), WIDTH, 3 * WIDTH);
}

static void inverse_fan_needs_no_hub(void)
{
    uint32_t proxy = add_exit(), top = add_entry();
    for (int i = 0; i < WIDTH; i++) {
        uint32_t middle = chain_to(top, add_object(PLAIN));
        add_edge(add_entry(), middle);
        add_edge(middle, proxy);
    }
    assert_int_equal(expect_paths(WIDTH + 1), WIDTH + 1);
}

/* Both sides of each rung lead to both sides of the next, so the paths double at every step. */
static void ladder_stays_linear(void)
{
    uint32_t left = add_entry(), right = add_entry();
    for (int i = 0; i < WIDTH; i++) {
        uint32_t next_left = add_object(PLAIN), next_right = add_object(PLAIN);
        add_edge(left, next_left);
        add_edge(left, next_right);
        add_edge(right, next_left);
        add_edge(right, next_right);
        add_edge(left = next_left, add_exit());
        add_edge(right = next_right, add_exit());
    }
    assert_in_range(expect_paths((uint64_t)4 * WIDTH), WIDTH, 6 * WIDTH);
}

/* A ring with a leg in and a leg out at each joint. */
static void spider_is_one_hub(void)
{
    uint32_t first = add_object(PLAIN), joint = first;
    for (int i = 0; i < WIDTH; i++) {
        joint = chain_to(joint, add_object(PLAIN));
        add_edge(chain_to(add_entry(), add_object(PLAIN)), joint);
        add_edge(chain_to(joint, add_object(PLAIN)), add_exit());
    }
    add_edge(joint, first);
    assert_int_equal(expect_paths((uint64_t)WIDTH * WIDTH), 2 * WIDTH);
}

static void dense_random_graph_is_one_hub(void)
{
    uint64_t seed = 1;
    for (int i = 0; i < WIDTH; i++)
        add_entry();
    for (uint32_t from = 0; from < WIDTH; from++) {
        add_edge(from, add_exit());
        for (int i = 0; i < WIDTH / 4; i++)
            add_edge(from, random_below(&seed, WIDTH));
    }
    assert_int_equal(expect_paths((uint64_t)WIDTH * WIDTH), 2 * WIDTH);
}

static void long_list_needs_no_recursion(void)
{
    uint32_t link = add_entry();
    for (int i = 0; i < 200000; i++) {
        link = chain_to(link, add_object(PLAIN));
        if (i % 1000 == 999)
            add_edge(link, add_exit());
    }
    assert_int_equal(expect_paths(200), 200);
}

static void self_links_are_no_edges(void)
{
    uint32_t lonely = add_entry(), ref = add_entry(), object = chain_to(ref, add_object(PLAIN));
    add_edge(lonely, lonely);
    add_edge(object, object);
    add_edge(object, add_exit());
    assert_int_equal(expect_paths(1), 1);
}

/* ---- What is not isolated ---- */

static void finalizer_keeps_its_exit_from_being_isolated(void)
{
    for (enum flavour flavour = ORDERED_FINALIZER; flavour <= UNORDERED_FINALIZER; flavour++) {
        world_restart(true);
        uint32_t ref = add_entry(), shared = chain_to(ref, add_object(PLAIN));
        uint32_t doomed = add_object(flavour), own = chain_to(doomed, add_object(PLAIN));
        add_edge(shared, add_exit());
        add_edge(own, shared);
        add_edge(ref, add_exit());
        /* What is rooted is not walked, or this would rescue every exit. */
        add_root(chain_to(own, add_object(UNKNOWN)));
        world.paths = 0;
        expect_paths(1);

        /* The finalizer has run, and the same things are unmarked as before. */
        world.objects.at[doomed].flavour = PLAIN;
        summary_free(expect_summary());
        assert_int_equal(world.paths, 1 + 2);
    }
}

static void unknown_kind_reaches_every_isolated_exit(void)
{
    add_edge(add_entry(), add_object(UNKNOWN));
    add_edge(add_entry(), add_exit());
    add_root(add_exit());
    add_exit(); /* it dies, though the opaque hub has an edge to it */
    world_build();

    uint64_t before = heap_stats().opaque_summaries;
    struct summary *summary = expect_summary();
    assert_int_not_equal(summary->opaque_hub, NO_VERTEX);
    assert_int_equal(heap_stats().opaque_summaries, before + 1);
    assert_int_equal(world.paths, 2);
    summary_free(summary);
}

static void hide_exit_in_both(void *unused)
{
    (void)unused;
    void *proxy = world.objects.at[world.exits.at[0]].pointer;
    *(void **)world.objects.at[1].pointer = proxy;
    *(void **)world.objects.at[2].pointer = proxy;
}

/* The first word of these is one that their mark procedures pass over, as they would a weak slot.
 */
static void word_that_a_procedure_ignores_keeps_nothing(void)
{
    uint32_t entry = add_entry();
    add_edge(entry, add_object(TYPED_ARRAY));
    add_edge(entry, add_object(UNKNOWN));
    add_exit();
    world_build();
    without_trace(hide_exit_in_both, NULL);
    summary_free(expect_summary());
    assert_int_equal(heap_next_dead_exit(), 0);
}

/* ---- Reuse and failure ---- */

static void expect_no_summary(void)
{
    assert_true(heap_collect());
    assert_true(entries_are_intact());
    assert_null(heap_take_summary());
}

static void summary_is_reused_until_something_changes(void)
{
    uint32_t proxy = add_exit();
    add_edge(add_entry(), proxy);
    add_edge(add_entry(), add_exit());
    add_root(proxy);
    expect_paths(1);
    assert_int_equal(world.wakes, 1);
    expect_no_summary();
    assert_int_equal(world.wakes, 1);

    heap_outdate_summary();
    assert_true(heap_summary_owed());
    summary_free(expect_summary());
    assert_false(heap_summary_owed());
    expect_no_summary();

    world_drop_roots();
    summary_free(expect_summary());
    expect_no_summary();

    heap_release_entry(1);
    summary_free(expect_summary());
    assert_int_equal(heap_next_dead_exit(), 1);
    expect_no_summary();
}

static void programs_collections_survey_only_when_allowed(void)
{
    add_edge(add_entry(), add_exit());
    add_exit();
    world_build();
    heap_outdate_summary();
    world.scope = SURVEY_NONE;
    GC_gcollect();
    assert_true(entries_are_intact() && heap_summary_owed() && !heap_take_summary());
    assert_int_equal(heap_next_dead_exit(), 1);
    summary_free(expect_summary());
    assert_int_equal(world.surveys_charged, 0);

    world.scope = SURVEY_ALL;
    GC_gcollect();
    assert_int_equal(world.surveys_charged, 1);
}

static void reveal_first_entry(void *unused)
{
    (void)unused;
    heap_reveal_entry(0);
}

/* The judge takes what the survey left out for rooted, and so checks that no exit behind it is
 * called isolated. */
static uint32_t isolated_after_programs_collection(void)
{
    heap_outdate_summary();
    GC_gcollect();
    struct summary *summary = heap_take_summary();
    assert_true(summary && entries_are_intact());
    assert_null(judge_summary(summary));
    uint32_t count = summary->entry_count;
    summary_free(summary);
    return count;
}

static void entry_in_use_is_left_out_of_two_surveys(void)
{
    uint32_t shared = add_exit();
    add_edge(add_entry(), shared);
    add_edge(add_entry(), shared);
    world_build();
    world.scope = SURVEY_IDLE;
    without_trace(reveal_first_entry, NULL);
    assert_int_equal(isolated_after_programs_collection(), 1);
    assert_int_equal(isolated_after_programs_collection(), 1);
    assert_int_equal(world.paths, 0);
    assert_int_equal(isolated_after_programs_collection(), 2);

    without_trace(reveal_first_entry, NULL);
    heap_outdate_summary();
    summary_free(expect_summary());
    assert_int_equal(isolated_after_programs_collection(), 2);
}

static uint64_t hash_of_rooted_objects(void)
{
    uint64_t hash = 0;
    VEC_EACH (object, &world.objects)
        hash = hash * 31 + object->rooted;
    return hash;
}

static void assert_same_graph(const struct summary *first, const struct summary *second)
{
    uint32_t count = summary_vertex_count(first);
    assert_int_equal(summary_vertex_count(second), count);
    assert_memory_equal(first->first_edge, second->first_edge, (count + 1) * sizeof(uint32_t));
    assert_memory_equal(first->edges, second->edges, edge_count(first) * sizeof(uint32_t));
}

/* A stray pointer may come or go between two collections. The heap is the same if libgc has marked
 * the same objects, and every such pair must agree. */
static void same_heap_gives_the_same_summary(void)
{
    uint64_t seed = 7;
    for (uint32_t i = 0; i < WIDTH; i++) {
        uint32_t ref = add_entry();
        add_edge(ref, world.entries.at[random_below(&seed, i + 1)]);
        add_edge(ref, world.entries.at[random_below(&seed, i + 1)]);
        add_edge(ref, add_exit());
    }
    world_build();
    struct summary *last = expect_summary();
    int compared = 0;
    for (int i = 0; i < 10; i++) {
        const uint64_t rooted = hash_of_rooted_objects();
        heap_outdate_summary();
        struct summary *next = expect_summary();
        assert_int_equal(next->epoch, last->epoch + 1);
        if (hash_of_rooted_objects() == rooted) {
            assert_same_graph(last, next);
            compared++;
        }
        summary_free(last);
        last = next;
    }
    summary_free(last);
    assert_true(compared > 0);
}

static void each_allocation_may_fail(void)
{
    uint64_t failures = 0;
    for (uint64_t nth = 1, left = 0; !left; nth++) {
        world_restart(true);
        uint32_t hub = add_object(VISITED), doomed = add_object(ORDERED_FINALIZER);
        for (int i = 0; i < 8; i++) {
            add_edge(add_entry(), hub);
            add_edge(hub, add_exit());
        }
        add_edge(add_entry(), add_object(UNKNOWN));
        add_edge(chain_to(doomed, add_object(PLAIN)), world.exits.at[0]);
        add_exit();
        world_build();

        mem_fail_nth(nth);
        assert_true(heap_collect());
        left = mem_fail_nth(0);
        assert_true(entries_are_intact());
        assert_int_equal(heap_next_dead_exit(), 8);

        struct summary *summary = heap_take_summary();
        if (summary) {
            assert_null(judge_summary(summary));
        } else {
            failures++;
            assert_true(heap_summary_owed());
            world.objects.at[doomed].flavour = PLAIN;
            summary = expect_summary();
        }
        summary_free(summary);
    }
    assert_true(failures > 20);
}

/* ---- The crew ---- */

enum {
    LONG_LIST = 150
};

static void add_many_long_lists(void)
{
    uint64_t seed = 1;
    for (int i = 0; i < 2 * WIDTH; i++) {
        uint32_t link = add_entry();
        for (int length = 0; length < LONG_LIST; length++) {
            link = chain_to(link, add_object((enum flavour)random_below(&seed, TYPED_ARRAY)));
            if (random_percent(&seed, 2))
                link = chain_to(link, add_object(random_percent(&seed, 90) ? VISITED : UNKNOWN));
            if (random_percent(&seed, 1))
                add_edge(link, random_below(&seed, link));
        }
    }
}

static long count_threads(void)
{
    struct stat tasks;
    assert_int_equal(stat("/proc/self/task", &tasks), 0);
    return (long)tasks.st_nlink;
}

static uint64_t hash_of_rooted_entries(void)
{
    uint64_t hash = 0;
    VEC_EACH (entry, &world.entries)
        hash = hash * 31 + world.objects.at[*entry].rooted;
    return hash;
}

/* Among so many objects a stray pointer may come or go. A new summary is due exactly if that roots
 * other entries. */
static bool collection_reuses_summary(void)
{
    uint64_t before = hash_of_rooted_entries();
    assert_true(heap_collect());
    assert_true(entries_are_intact());
    struct summary *summary = heap_take_summary();
    bool is_unchanged = hash_of_rooted_entries() == before;
    assert_int_equal(summary == NULL, is_unchanged);
    assert_true(!summary || !judge_summary(summary));
    summary_free(summary);
    return is_unchanged;
}

static void helpers_mark_all_and_run_no_visitor(void)
{
    add_many_long_lists();
    world_build();
    summary_free(expect_summary());
    long threads = count_threads();
    heap_hire_helpers();
    assert_true(count_threads() >= threads + GC_get_parallel() - 1); /* the builder may be ending */
    int reused = 0;
    for (int i = 0; i < 10; i++)
        reused += collection_reuses_summary();
    assert_true(reused > 0);
    assert_int_equal(world.visits_elsewhere, 0);

    for (uint64_t nth = 1, left = 0; !left; nth++) {
        mem_fail_nth(nth);
        assert_true(heap_collect());
        left = mem_fail_nth(0);
        assert_true(entries_are_intact());
    }
}

/* ---- The judge ---- */

static void judge_finds_each_kind_of_fault(void)
{
    add_edge(add_entry(), add_exit());
    add_edge(add_entry(), add_exit());
    add_edge(world.entries.at[0], world.exits.at[1]);
    add_entry();
    world_build();
    struct summary *summary = expect_summary();

    summary->slots[3] = NO_SLOT;
    assert_string_equal(judge_summary(summary), "a path is missing");
    summary->slots[3] = 0;
    summary->edges[2] = 3;
    assert_string_equal(judge_summary(summary), "a path is false");
    summary->edges[2] = 0;
    assert_string_equal(judge_summary(summary), "an edge leads the wrong way");
    summary->edges[2] = 4;
    summary->slots[2] = 1;
    assert_string_equal(judge_summary(summary), "an isolated entry is missing");
    summary_free(summary);
}

/* Last, since a declaration cannot be taken back. */
static void judge_catches_a_false_declaration(void)
{
    add_edge(chain_to(add_entry(), add_object(UNKNOWN)), add_exit());
    world_build();
    assert_false(heap_declare_kind(1000, NULL));
    assert_true(heap_declare_kind(HEAP_OTHER_KINDS, NULL));
    assert_true(heap_collect());
    struct summary *summary = heap_take_summary();
    assert_true(entries_are_intact());
    assert_string_equal(judge_summary(summary), "a path is missing");
    summary_free(summary);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(random_heaps_match_brute_force),
        WORLD_TEST(random_heaps_among_many_exits_match_brute_force),
        WORLD_TEST(finalizer_keeps_its_exit_from_being_isolated),
        WORLD_TEST(unknown_kind_reaches_every_isolated_exit),
        WORLD_TEST(word_that_a_procedure_ignores_keeps_nothing),
        WORLD_TEST(summary_is_reused_until_something_changes),
        WORLD_TEST(programs_collections_survey_only_when_allowed),
        WORLD_TEST(entry_in_use_is_left_out_of_two_surveys),
        WORLD_TEST(same_heap_gives_the_same_summary),
        WORLD_TEST(each_allocation_may_fail),
        WORLD_TEST(double_fan_costs_the_sum_of_its_sides),
        WORLD_TEST(linked_fan_stays_linear),
        WORLD_TEST(inverse_fan_needs_no_hub),
        WORLD_TEST(ladder_stays_linear),
        WORLD_TEST(spider_is_one_hub),
        WORLD_TEST(dense_random_graph_is_one_hub),
        WORLD_TEST(self_links_are_no_edges),
        WORLD_TEST(long_list_needs_no_recursion),
        WORLD_TEST(helpers_mark_all_and_run_no_visitor),
        WORLD_TEST(judge_finds_each_kind_of_fault),
        WORLD_TEST(judge_catches_a_false_declaration),
    };
    return world_main(tests, sizeof tests / sizeof *tests, argc, argv);
}
