#include "chaos/checks.h"

#include <stdio.h>

#include "chaos/faults.h"
#include "chaos/guests.h"
#include "chaos/model.h"

enum {
    /* A conservative collector may take stray words for pointers. So many are tolerated at a time,
     * in all members together, once nothing more has been reclaimed for a while. */
    MOST_STRAGGLERS = 2,
    STRAGGLER_WAIT_MS = 2000,

    MOST_GROWTH = 1 << 20,
    DESCRIPTORS_PER_PEER = 5, /* a connection each way */
};

static struct {
    long audits, good, broken;
    long rests, longest_wait_ms, most_live;
    struct garbage most_left;
    long first_memory[MEMBERS], most_growth, last_growth;
    long most_descriptors, descriptor_limit;
} seen;

static long greater(long one, long other)
{
    return one > other ? one : other;
}

/* A planted defect will not go away, however long one waits. */
static long patience_ms(void)
{
    return board->plant == PLANT_NOTHING ? PATIENCE_MS : STRAGGLER_WAIT_MS;
}

void check_references(void)
{
    seen.audits++;
    for (int member = 0; member < MEMBERS; member++)
        run(board->actors[member], member_audit, .number = seen.audits);
    model_check_sightings(&seen.good, &seen.broken);
    seen.most_live = greater(seen.most_live, model_check_live_cells());
}

static bool any_trace_is_open(void)
{
    for (int member = 0; member < MEMBERS; member++)
        if (stat_of(board->actors[member], "traces_open") > 0)
            return true;
    return false;
}

static void check_garbage(void)
{
    long began = now_ms(), progress_at = began;
    struct garbage left = model_garbage();
    while (left.cells > 0) {
        long stalled = now_ms() - progress_at, before = left.cells;
        if (left.stragglers <= MOST_STRAGGLERS && stalled >= STRAGGLER_WAIT_MS &&
            !any_trace_is_open())
            break;
        if (stalled >= patience_ms())
            fail_msg("garbage was not reclaimed: %ld cells, behind %ld stragglers", left.cells,
                     left.stragglers);
        sleep_ms(20);
        check_actors();
        left = model_garbage();
        if (left.cells < before)
            progress_at = now_ms();
    }
    seen.longest_wait_ms = greater(seen.longest_wait_ms, progress_at - began);
    seen.most_left.cells = greater(seen.most_left.cells, left.cells);
    seen.most_left.stragglers = greater(seen.most_left.stragglers, left.stragglers);
}

/* libzmq closes in the background, and a session with a dead member takes a while to fail. */
static long measure_within(int member, step *measure, long limit, const char *what)
{
    long value, give_up = now_ms() + patience_ms();
    for (; (value = run(board->actors[member], measure)) > limit; sleep_ms(20))
        if (now_ms() > give_up)
            fail_msg("%s grew: member %d has %ld, and may have %ld", what, member, value, limit);
    return value;
}

static void check_descriptors(int member)
{
    long limit = descriptors_alone[member] + (MEMBERS - 1L) * DESCRIPTORS_PER_PEER;
    long count = measure_within(member, member_descriptors, limit, "descriptors");
    seen.most_descriptors = greater(seen.most_descriptors, count);
    seen.descriptor_limit = greater(seen.descriptor_limit, limit);
}

static void check_memory(int member)
{
    long *first = &seen.first_memory[member];
    if (*first == 0)
        *first = run(board->actors[member], member_memory);
    long growth = measure_within(member, member_memory, *first + MOST_GROWTH, "memory") - *first;
    seen.most_growth = greater(seen.most_growth, growth);
    seen.last_growth = greater(seen.last_growth, growth);
}

void check_at_rest(void)
{
    seen.rests++;
    seen.last_growth = 0;
    check_garbage();
    guests_check_at_rest();
    faults_close_forgotten_connections();
    for (int member = 0; member < MEMBERS; member++) {
        check_descriptors(member);
        check_memory(member);
    }
}

void checks_report(void)
{
    printf("references: %ld good and %ld broken ones called in %ld audits; up to %ld live cells\n",
           seen.good, seen.broken, seen.audits, seen.most_live);
    printf("garbage: gone within %ld ms at each of %ld rests, but for at most %ld stragglers "
           "(limit %d) with %ld cells\n",
           seen.longest_wait_ms, seen.rests, seen.most_left.stragglers, MOST_STRAGGLERS,
           seen.most_left.cells);
    printf("memory: a member grew by at most %ld KiB (limit %d), and %ld KiB at the end\n",
           seen.most_growth >> 10, MOST_GROWTH >> 10, seen.last_growth >> 10);
    printf("descriptors: at most %ld in a member (limit %ld)\n", seen.most_descriptors,
           seen.descriptor_limit);
}
