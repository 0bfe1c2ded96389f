/* A short seeded run of each fuzz target, which needs no libFuzzer. It also fails if a target no
 * longer gets past validation, or deep into the protocol. */
#include <unistd.h>

#include "fuzz/target.h"
#include "unit/unit.h"

enum {
    DECODER_RUNS = 5000,
    COLLECTOR_RUNS = 1000,
    HANG_SECONDS = 120,
};

static size_t damage(uint64_t *random, uint8_t *bytes, size_t size)
{
    for (uint32_t left = random_below(random, 4); left > 0; left--) {
        uint32_t reach = random_percent(random, 50) && size > 16 ? 16 : (uint32_t)size;
        fill_randomly(random, &bytes[random_below(random, reach)], 1);
    }
    return random_percent(random, 10) ? random_below(random, (uint32_t)size) : size;
}

static void fuzz(const struct fuzz_target *target, uint32_t runs)
{
    uint64_t random = 0;
    uint32_t accepted = 0;
    alarm(HANG_SECONDS);
    for (uint32_t i = 0; i < runs; i++) {
        uint8_t bytes[FUZZ_MAX_INPUT];
        size_t size = damage(&random, bytes, target->invent(&random, bytes));
        uint8_t *input = exact_copy(bytes, size);
        accepted += target->run(input, size);
        free(input);
    }
    assert_in_range(accepted, runs / 20, runs - runs / 20);
}

static void records(void **state)
{
    (void)state;
    fuzz(&record_target, DECODER_RUNS);
}

static void frames(void **state)
{
    (void)state;
    fuzz(&frame_target, DECODER_RUNS);
}

static void tickets(void **state)
{
    (void)state;
    fuzz(&ticket_target, DECODER_RUNS);
}

static void signatures(void **state)
{
    (void)state;
    fuzz(&signature_target, DECODER_RUNS);
}

static void collector_input(void **state)
{
    (void)state;
    fuzz(&collector_target, COLLECTOR_RUNS);
    assert_true(fuzzed_paths[PATH_MERGE_TAKEN_OVER] > 0);
    assert_true(fuzzed_paths[PATH_LEADER_ELECTED] > 0);
    assert_true(fuzzed_paths[PATH_GROUP_MIXED] > 0);
    assert_true(fuzzed_paths[PATH_SEARCH_FOUND_GARBAGE] > 0);
    assert_true(fuzzed_paths[PATH_JOB_PAUSED] > 0);
    assert_true(fuzzed_paths[PATH_TALLY_BALANCED] > 0);
    assert_true(fuzzed_paths[PATH_MEMORY_EXHAUSTED] > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(records),    cmocka_unit_test(frames),          cmocka_unit_test(tickets),
        cmocka_unit_test(signatures), cmocka_unit_test(collector_input),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
