/* Heaps that are too deep for libgc's mark stack, in a program whose threads run on.
 *
 * libgc's stack stays as large as it has grown, so each heap gets a process of its own. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "unit/heap_world.h"
#include "unit/random.h"

enum {
    SEEDS = 12,
    THREADS = 2,
    RING_LENGTH = 1000,
    OVERFLOWED = 77, /* the exit status of a process that passed, and whose stack overflowed */
};

/* ---- The program's threads ---- */

static atomic_bool stopping;
static atomic_uint turning, corrupt;

struct bead {
    struct bead *next;
    uintptr_t number;
};

static struct bead *new_bead(struct bead *next, uintptr_t number)
{
    struct bead *bead = GC_malloc(sizeof *bead);
    if (!bead)
        abort();
    bead->number = number;
    GC_ptr_store_and_dirty(&bead->next, next);
    return bead;
}

/* Replaces the beads of a ring one by one. It frees the old ones, or the heap would grow. */
static void *turn_ring(void *unused)
{
    struct bead *last = new_bead(NULL, RING_LENGTH - 1), *bead = last;
    for (uintptr_t number = RING_LENGTH - 1; number-- > 0;)
        bead = new_bead(bead, number);
    GC_ptr_store_and_dirty(&last->next, bead);
    for (turning++; !stopping; bead = bead->next) {
        struct bead *old = bead->next;
        corrupt += old->number != (bead->number + 1) % RING_LENGTH;
        GC_ptr_store_and_dirty(&bead->next, new_bead(old->next, old->number));
        GC_free(old);
        if (bead->number == 0)
            sched_yield();
    }
    return unused;
}

static pthread_t threads[THREADS];

/* In this order, since a thread may keep a pointer to memory that libgc freed as it started. */
static void build_and_start_threads(void)
{
    world_build();
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(GC_pthread_create(&threads[i], NULL, turn_ring, NULL), 0);
    while (turning < THREADS)
        sched_yield();
}

/* Returns whether libgc's stack overflowed at any time. */
static bool in_busy_process(void (*scenario)(uint64_t seed), uint64_t seed)
{
    pid_t child = fork();
    if (child == 0) {
        setenv("CMOCKA_TEST_ABORT", "1", 1); /* or a failure would go on to the next test here */
        alarm(120);
        GC_start_mark_threads();
        scenario(seed);
        stopping = true;
        for (int i = 0; i < THREADS; i++)
            GC_pthread_join(threads[i], NULL);
        assert_int_equal(corrupt, 0);
        _exit(world.rescans > 0 ? OVERFLOWED : 0);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    if (!WIFEXITED(status) || (WEXITSTATUS(status) != 0 && WEXITSTATUS(status) != OVERFLOWED))
        fail_msg("seed %u failed with status %#x", (unsigned)seed, (unsigned)status);
    return WEXITSTATUS(status) == OVERFLOWED;
}

/* ---- Deep lists ---- */

static void expect_paths(uint64_t paths)
{
    build_and_start_threads();
    summary_free(expect_summary());
    assert_int_equal(world.paths, paths);
    assert_int_equal(world.late_root_pushes, 0);
}

static void list_behind_entry(uint64_t flavour)
{
    add_edge(add_deep_list(add_entry(), (enum flavour)flavour), add_exit());
    expect_paths(1);
    heap_hire_helpers();
    assert_true(heap_collect() && entries_are_intact()); /* one that makes no summary */
    assert_int_equal(world.late_rescans, 0);
}

static void list_that_only_a_peer_holds_causes_no_late_rescan(void)
{
    static const enum flavour flavours[] = {PLAIN, DEBUGGED, TYPED, GCJ, DECLARED};
    for (size_t i = 0; i < sizeof flavours / sizeof *flavours; i++)
        in_busy_process(list_behind_entry, flavours[i]);
}

static void list_behind_procedure(uint64_t flavour)
{
    uint32_t entry = add_entry(), opaque = add_object((enum flavour)flavour),
             list = add_object(PLAIN);
    add_edge(entry, opaque);
    add_edge(opaque, list);
    add_edge(add_deep_list(list, PLAIN), add_exit());
    expect_paths(1);
    assert_true(world.late_rescans > 0);
}

/* This also shows that the tests can see a late rescan. */
static void list_that_only_libgc_can_find_does_not_reach_the_root_hook(void)
{
    static const enum flavour flavours[] = {UNKNOWN, VISITED, TYPED_ARRAY, GCJ_PROCEDURE};
    for (size_t i = 0; i < sizeof flavours / sizeof *flavours; i++)
        assert_true(in_busy_process(list_behind_procedure, flavours[i]));
}

static void list_behind_toggle_ref(uint64_t is_older_than_the_heap)
{
    uint32_t toggled = add_object(PLAIN), proxy = add_exit();
    add_toggle(toggled);
    add_edge(add_entry(), proxy);
    add_edge(add_deep_list(toggled, PLAIN), proxy);
    if (is_older_than_the_heap)
        world_put_sentinel_last();
    expect_paths(0);
    assert_int_equal(world.late_rescans, 0);
}

static void toggle_ref_is_a_root_to_the_end_of_its_list(void)
{
    for (uint64_t is_older = 0; is_older <= 1; is_older++)
        assert_true(in_busy_process(list_behind_toggle_ref, is_older));
}

static void random_heap_with_lists(uint64_t seed)
{
    add_random_heap(seed);
    uint64_t state = ~seed;
    uint32_t size = world.objects.count;
    for (int i = 0; i < 3; i++) {
        uint32_t head = add_object(PLAIN), to = random_below(&state, size);
        uint32_t end = add_deep_list(head, random_percent(&state, 30) ? VISITED : PLAIN);
        enum flavour flavour = world.objects.at[to].flavour;
        if (flavour != ORDERED_FINALIZER && flavour != UNORDERED_FINALIZER)
            add_edge(end, to);
        if (i > 0 && random_percent(&state, 70))
            (random_percent(&state, 70) ? add_toggle : add_root)(head);
        else
            add_edge(world.entries.at[random_below(&state, world.entries.count)], head);
    }
    if (seed % 2)
        world_put_sentinel_last();
    build_and_start_threads();
    judge_seed(seed);
}

static void random_deep_heaps_match_brute_force(void)
{
    unsigned overflows = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++)
        overflows += in_busy_process(random_heap_with_lists, seed);
    assert_true(overflows > SEEDS / 2);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(list_that_only_a_peer_holds_causes_no_late_rescan),
        WORLD_TEST(list_that_only_libgc_can_find_does_not_reach_the_root_hook),
        WORLD_TEST(toggle_ref_is_a_root_to_the_end_of_its_list),
        WORLD_TEST(random_deep_heaps_match_brute_force),
    };
    return world_main(tests, sizeof tests / sizeof *tests, argc, argv);
}
