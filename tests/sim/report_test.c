/* What an initiator makes of reports. They are written as plain numbers, since other releases send
 * the same. */
#include "collector/core/job.h"
#include "collector/verdict/verdict.h"
#include "unit/unit.h"

enum {
    A = 101,
    B = 102,
};

static struct collector collector;
static struct evidence *evidence;

#define READ(node, ...)                                                                            \
    evidence_read_report(evidence, node, (const uint64_t[]){__VA_ARGS__},                          \
                         sizeof(const uint64_t[]){__VA_ARGS__} / sizeof(uint64_t))

static int begin(void **state)
{
    (void)state;
    struct trace_id self = {1, A};
    evidence = evidence_create(&collector, self, &(trace_set){&self, 1, 1});
    return evidence ? 0 : -1;
}

static int end(void **state)
{
    (void)state;
    evidence_free(evidence);
    return collector.exhausted;
}

static void list_garbage(struct collector *c)
{
    verdict_list_garbage(c->job.subject);
}

static void run_in_small_slices(void)
{
    do
        collector.effort = 1;
    while (!job_run(&collector));
}

static uint32_t count_garbage(void)
{
    static job_pass *const passes[] = {list_garbage, NULL};
    verdict_decide(evidence);
    run_in_small_slices();
    job_begin(&collector, passes, evidence);
    run_in_small_slices();
    uint32_t count = 0;
    VEC_EACH (site, &evidence->sites)
        count += site->garbage.count;
    return count;
}

/* Entry 7 has one holder, and reaches the exit to B's 9 through a hub. */
static void read_report_of_a(void)
{
    assert_false(READ(A, 1, 7, 1, 5, 7, 4));
    assert_true(READ(A, 2, B, 7, 0, 3, 9, 0, 0));
}

static void cycle_is_garbage(void **state)
{
    (void)state;
    read_report_of_a();
    assert_true(READ(B, 1, 9, 1, 2, A, 5, 9, 3, 7, 0, 0));
    assert_int_equal(count_garbage(), 2);
    assert_false(evidence->any_live);
}

static void report_that_breaks_off_keeps_the_cycle(void **state)
{
    (void)state;
    read_report_of_a();
    assert_false(READ(B, 1, 9, 1, 2, A, 5, 9));
    assert_int_equal(count_garbage(), 0);
}

static void neighbor_outside_the_group_is_live(void **state)
{
    (void)state;
    read_report_of_a();
    assert_true(READ(B, 1, 9, 1, 2, A, 5, 9, 6, 8, 2, B, 3, 7, 0, 0));
    assert_int_equal(count_garbage(), 0);
}

static void exit_to_an_earlier_entry_in_the_slot_is_no_holder(void **state)
{
    (void)state;
    const uint64_t namesake = UINT64_C(1) << 32 | 7;
    read_report_of_a();
    assert_true(READ(B, 1, 9, 1, 2, A, 5, 9, 3, namesake, 0, 0));
    assert_int_equal(count_garbage(), 0);
}

static void malformed_report_makes_everything_live(void **state)
{
    static const struct {
        uint64_t words[3];
        uint32_t count;
    } endings[] = {
        {{10, 0}, 2},   /* an unknown tag */
        {{1, 5}, 2},    /* half a record */
        {{1, 9, 1}, 3}, /* an entry twice */
        {{7, 0}, 2},    /* a hub that B has not reported */
    };
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        assert_int_equal(end(state) + begin(state), 0);
        read_report_of_a();
        assert_false(READ(B, 1, 9, 1, 2, A, 5, 9, 3, 7));
        assert_true(evidence_read_report(evidence, B, endings[i].words, endings[i].count));
        assert_int_equal(count_garbage(), 0);
    }
}

static void tally_must_balance_at_each_host(void **state)
{
    (void)state;
    assert_true(READ(A, 9, B, 3, 8, 5, 0, 0));
    assert_true(READ(B, 9, A, 4, 8, 2, 0, 0));
    assert_false(verdict_accept_tally(evidence));
    assert_false(READ(B, 9, A, 1, 8, 1));
    assert_true(verdict_accept_tally(evidence));
    assert_true(READ(B, 0, 1));
    assert_false(verdict_accept_tally(evidence));
}

static void report_is_no_tally(void **state)
{
    (void)state;
    assert_true(READ(A, 8, 0, 0, 0));
    assert_true(verdict_accept_tally(evidence));
    assert_true(READ(B, 0, 0));
    assert_false(verdict_accept_tally(evidence));
}

#define REPORT_TEST(name) cmocka_unit_test_setup_teardown(name, begin, end)

int main(void)
{
    const struct CMUnitTest tests[] = {
        REPORT_TEST(cycle_is_garbage),
        REPORT_TEST(report_that_breaks_off_keeps_the_cycle),
        REPORT_TEST(neighbor_outside_the_group_is_live),
        REPORT_TEST(exit_to_an_earlier_entry_in_the_slot_is_no_holder),
        REPORT_TEST(malformed_report_makes_everything_live),
        REPORT_TEST(tally_must_balance_at_each_host),
        REPORT_TEST(report_is_no_tally),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
