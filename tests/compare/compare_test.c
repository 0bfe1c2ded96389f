/* A small comparison: that it is fair, that its checks can fail, and what must always come out. */
#include <string.h>

#include "collector/listing/export.h"
#include "compare/contenders.h"
#include "unit/unit.h"

static const struct size small = {.nodes = 6, .active_ms = 2000, .quiet_ms = 20000};

static const struct entrant {
    const struct contender *contender;
    struct setting setting;
} entrants[] = {
    {&full_collector, {.of = {0}}},
    {&naive_heuristic, {.of = {1600}}},
    {&distance_heuristic, {.of = {1, 0, 1, 64}}}, /* traces most, so races most with the mutator */
    {&distance_heuristic, {.of = {8, 2, 4, 1}}},
    {&growing_delays, {.of = {200, 2}}},
    {&independent_traces, {.of = {320}}},
    {&listing_alone, {.of = {0}}},
};

enum {
    COMPLETE_ENTRANTS = 4 /* the others need not finish in the time */
};

static struct result run_small(int workload, const struct contender *contender,
                               struct setting setting)
{
    struct script script = workload_script(&workloads[workload], small, 1);
    struct result result = run_script(&script, contender, setting, AUDITED);
    script_free(&script);
    return result;
}

static void all_are_safe_and_face_the_same_garbage(void **state)
{
    (void)state;
    for (int workload = 0; workload < WORKLOAD_COUNT; workload++) {
        uint64_t garbage = 0;
        for (size_t i = 0; i < sizeof entrants / sizeof *entrants; i++) {
            struct result r = run_small(workload, entrants[i].contender, entrants[i].setting);
            assert_string_equal(r.violation, "");
            /* The oracle has just found that the first left none, whatever the script says. */
            garbage = i == 0 ? r.sum[RECLAIMED] : garbage;
            assert_true(garbage > 0);
            assert_int_equal(r.sum[RECLAIMED] + r.sum[GARBAGE_LEFT], garbage);
            assert_true(r.sum[BATCHES] <= r.sum[MESSAGES]);
            if (i < COMPLETE_ENTRANTS)
                assert_int_equal(r.sum[GARBAGE_LEFT], 0);
        }
    }
}

static void listing_alone_leaves_every_cycle(void **state)
{
    (void)state;
    struct result r = run_small(WORKLOAD_CALLBACKS, &listing_alone, (struct setting){0});
    assert_int_equal(r.sum[RECLAIMED], 0);
    assert_true(r.sum[GARBAGE_LEFT] > 0);
}

static void only_the_naive_heuristic_talks_at_rest(void **state)
{
    (void)state;
    for (size_t i = 0; i < COMPLETE_ENTRANTS; i++) {
        struct result r = run_small(WORKLOAD_RESTING, entrants[i].contender, entrants[i].setting);
        assert_int_equal(r.sum[RESTING_MESSAGES] > 0, entrants[i].contender == &naive_heuristic);
    }
}

static void a_seed_gives_the_same_figures_again(void **state)
{
    (void)state;
    struct result first = run_small(WORKLOAD_REPLICAS, &full_collector, (struct setting){0});
    struct result second = run_small(WORKLOAD_REPLICAS, &full_collector, (struct setting){0});
    assert_memory_equal(first.sum, second.sum, sizeof first.sum);
}

static void the_sweep_trades_messages_for_delay(void **state)
{
    (void)state;
    trial scripts = trial_create(&workloads[WORKLOAD_CALLBACKS], small, 1);
    struct sweep sweep = trial_sweep(&scripts, &naive_heuristic);
    assert_true(sweep.quickest.of[0] < sweep.cheapest.of[0]);
    assert_in_range(sweep.best.of[0], sweep.quickest.of[0], sweep.cheapest.of[0]);
    trial_free(&scripts);
}

static void sweep_all_isolated(struct run *run, struct node *node)
{
    (void)run;
    VEC_EACH (entry, &node->collector->entries)
        if (entry->in_use && entry->state.vertex != NO_VERTEX)
            entry_remove(node->collector, entry);
}

static void a_reckless_contender_is_caught(void **state)
{
    (void)state;
    const struct contender reckless = {.waived_rules = RULE_HEURISTIC,
                                       .after_collection = sweep_all_isolated};
    struct script script = workload_script(&workloads[WORKLOAD_RESTING], small, 1);
    struct result audited = run_script(&script, &reckless, (struct setting){0}, AUDITED);
    struct result unaudited = run_script(&script, &reckless, (struct setting){0}, UNAUDITED);
    assert_non_null(strstr(audited.violation, "has released its entry"));
    assert_non_null(strstr(unaudited.violation, "is live, but has been freed"));
    script_free(&script);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_are_safe_and_face_the_same_garbage),
        cmocka_unit_test(listing_alone_leaves_every_cycle),
        cmocka_unit_test(only_the_naive_heuristic_talks_at_rest),
        cmocka_unit_test(a_seed_gives_the_same_figures_again),
        cmocka_unit_test(the_sweep_trades_messages_for_delay),
        cmocka_unit_test(a_reckless_contender_is_caught),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
