/* What a node does when a trace falls short. These duties overlap, so that in a whole run one of
 * them usually covers for another. Here each is checked alone. */
#include "collector/network/post.h"
#include "collector/tables/exit.h"
#include "sim/story.h"

/* A ring on nodes 0 to 2 has just died, and its trace has got as far as the held type. */
static struct world *trace_ring(uint32_t ring[3], uint32_t held_type)
{
    struct world *w = story_begin(1, 3, 0);
    make_ring(w, 3, ring, 3);
    world_settle(w);
    object_unroot(w, ring[0]);
    collect(w, 0);
    deliver_all(w, held_type);
    return w;
}

static uint64_t open_visits(const struct world *w, uint32_t node)
{
    return collector_stats(w->nodes.at[node]->collector).open_visits;
}

static void visit_that_loses_its_initiator_traces_again_and_says_so(void **state)
{
    (void)state;
    uint32_t ring[3];
    struct world *w = trace_ring(ring, MSG_BLACKEN);
    assert_false(view_of(w, ring[2]).eligible);
    network_false_alarm(w, 2, 0);
    assert_true(view_of(w, ring[2]).eligible);
    next_message(w, 2, 1, MSG_MARK_GRAY_REFUSED);
    assert_string_equal(story_end(w), "");
}

static void visit_that_loses_its_last_responsible_withdraws(void **state)
{
    (void)state;
    uint32_t ring[3];
    struct world *w = trace_ring(ring, MSG_BLACKEN);
    network_false_alarm(w, 2, 1);
    assert_int_equal(open_visits(w, 2), 0);
    next_message(w, 2, 0, MSG_WITHDRAW);
    assert_string_equal(story_end(w), "");
}

static void visit_that_ends_with_requests_unsent_traces_again(void **state)
{
    (void)state;
    uint32_t ring[3];
    struct world *w = trace_ring(ring, MSG_MARK_GRAY);
    const struct message *request = next_message(w, 0, 1, MSG_MARK_GRAY);
    forge(w, 0, 1, request);
    forge(w, 0, 1, &MESSAGE(MSG_SWEEP, .trace = request->trace, .number = OUTCOME_LIVE));
    node_flush(w->nodes.at[1]);
    assert_true(view_of(w, ring[1]).eligible);
    assert_string_equal(story_end(w), "");
}

static void refusal_after_the_end_of_a_trace_brings_another(void **state)
{
    (void)state;
    uint32_t ring[3];
    struct world *w = story_begin(1, 4, 0);
    make_ring(w, 3, ring, 3);
    hold(w, 3, ring[0]);
    object_unroot(w, ring[0]);
    world_settle(w);
    suspect(w, ring[0]);
    struct trace_id trace = next_message(w, 0, 1, MSG_MARK_GRAY)->trace;
    world_settle(w);
    uint64_t started = traces_started(w);
    forge(w, 2, 1, &MESSAGE(MSG_MARK_GRAY_REFUSED, .trace = trace));
    world_settle(w);
    assert_true(traces_started(w) > started);
    assert_string_equal(story_end(w), "");
}

/* Its delete must then make a suspect, so it may not be a quiet one. */
static void exit_that_a_trace_has_passed_is_relied_on_and_owed_no_more(void **state)
{
    (void)state;
    uint32_t ring[3];
    struct world *w = trace_ring(ring, MSG_MARK_GRAY);
    struct exit *exit = &w->nodes.at[1]->collector->exits.at[0];
    exit->owed = true;
    exit->relied_on = false;
    deliver_one(w, 0, 1);
    assert_true(exit->relied_on && !exit->owed);
    assert_string_equal(story_end(w), "");
}

/* Node 1 sends this while the reports come in, and must be told to trace again. */
static void assert_leaves_doubt(struct message message)
{
    uint32_t ring[3];
    struct world *w = trace_ring(ring, MSG_REACHABILITY);
    message.trace = next_message(w, 1, 0, MSG_REACHABILITY)->trace;
    deliver_one(w, 1, 0);
    forge(w, 1, 0, &message);
    deliver_all(w, MSG_SWEEP);
    assert_int_equal(next_message(w, 0, 1, MSG_SWEEP)->number, OUTCOME_ABORTED);
    assert_int_equal(next_message(w, 0, 2, MSG_SWEEP)->number, OUTCOME_SWEPT);
    assert_string_equal(story_end(w), "");
}

static void outcome_is_in_doubt_where_a_trace_has_lost_touch_or_left_an_encounter(void **state)
{
    (void)state;
    assert_leaves_doubt(MESSAGE(MSG_WITHDRAW));
    assert_leaves_doubt(MESSAGE(MSG_ENCOUNTER, ONE_TRACE(((struct trace_id){1, 1}))));
}

/* To re-mark now would colour entries that mark black has missed, and call the encounter settled.
 */
static void encounter_after_mark_gray_is_not_taken_up(void **state)
{
    (void)state;
    uint32_t ring[3];
    struct world *w = trace_ring(ring, MSG_REACHABILITY);
    const struct trace_id trace = next_message(w, 1, 0, MSG_REACHABILITY)->trace;
    const struct trace_id other = {trace.serial + 1, w->nodes.at[2]->id};
    forge(w, 1, 0, &MESSAGE(MSG_ENCOUNTER, .trace = trace, ONE_TRACE(other)));
    forge(w, 2, 0, &MESSAGE(MSG_GONE, .trace = trace, .other = other, .number = GONE_ENDED));
    deliver_all(w, MSG_SWEEP);
    assert_int_equal(next_message(w, 0, 1, MSG_SWEEP)->number, OUTCOME_ABORTED);
    assert_string_equal(story_end(w), "");
}

/* Otherwise a group that needs longer would give up every time. */
static void patience_grows_when_a_group_gives_up_with_no_fault(void **state)
{
    (void)state;
    struct world *w = world_create((struct world_config){.seed = 1, .patience_ms = 100}, 2);
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    object_unroot(w, ring[0]);
    collect(w, 0);
    suspect(w, ring[1]);
    deliver_all(w, MSG_CONFIRM);
    world_advance_time(w, w->now + 1000);
    node_flush(w->nodes.at[0]);
    assert_int_equal(collector_path_count(w->nodes.at[0]->collector, PATH_GAVE_UP), 1);
    assert_int_equal(w->nodes.at[0]->collector->give_ups, 1);
    assert_string_equal(story_end(w), "");
}

/* ---- Lack of memory ---- */

/* Its lists may be incomplete, and a report that lacks a precursor condemns a live object. */
static void exhausted_collector_posts_nothing(void **state)
{
    (void)state;
    uint32_t ring[3];
    struct world *w = trace_ring(ring, MSG_BLACKEN);
    struct trace_id trace = next_message(w, 0, 1, MSG_BLACKEN)->trace;
    struct collector *collector = node_enter(w->nodes.at[1]);
    collector->exhausted = true;
    post(collector, trace.node, &MESSAGE(MSG_ENLIST, .trace = trace));
    assert_int_equal(w->tally.messages[MSG_ENLIST], 0);
    assert_string_equal(story_end(w), "");
}

/* The answer to the first reset would pass for the answer to the second. */
static void link_is_not_reset_twice_at_once(void **state)
{
    (void)state;
    uint32_t ring[3];
    struct world *w = trace_ring(ring, MSG_BLACKEN);
    network_false_alarm(w, 1, 2);
    node_flush(w->nodes.at[1]);
    w->nodes.at[1]->collector->exhausted = true;
    node_flush(w->nodes.at[1]);
    assert_int_equal(w->tally.messages[MSG_RESET], 2); /* one to each peer */
    assert_string_equal(story_end(w), "");
}

static void initiator_survives_having_no_room_for_a_participant(void **state)
{
    (void)state;
    uint32_t ring[3];
    struct world *w = trace_ring(ring, MSG_BLACKEN);
    struct trace_id trace = next_message(w, 0, 1, MSG_BLACKEN)->trace;
    struct node *initiator = w->nodes.at[0];
    w->disturbed = true;
    for (int newcomers = 0; open_visits(w, 0) > 0; newcomers++) {
        assert_true(newcomers < 100);
        forge(w, world_add_node(w), 0, &MESSAGE(MSG_WITHDRAW, .trace = trace));
        mem_fail_nth(1);
        w->allocation_failure_percent = 1; /* so that the simulator's own allocations are spared */
        collector_flush(initiator->collector, w->now, ANY_EFFORT);
        w->allocation_failure_percent = 0;
        mem_fail_nth(0);
    }
    assert_string_equal(story_end(w), "");
}

/* ---- Work ---- */

static void count_requests(struct world *w, uint32_t from, uint32_t to,
                           const struct message *message)
{
    (void)to;
    if (from == 0 && message->type == MSG_MARK_GRAY)
        *(uint32_t *)w->observer += message->word_count;
}

/* A ladder has more paths to its exits than the stack of mark gray has room for. */
static void mark_gray_passes_each_exit_once(void **state)
{
    (void)state;
    enum {
        RUNGS = 8
    };
    struct world *w = story_begin(1, 2, 0);
    uint32_t rung[2] = {object_new(w, 0), object_new(w, 0)}, requests = 0;
    for (int i = 0; i < RUNGS; i++) {
        uint32_t below[2] = {rung[0], rung[1]};
        for (int side = 0; side < 2; side++) {
            rung[side] = object_new(w, 0);
            refer(w, rung[side], below[0]);
            refer(w, rung[side], below[1]);
            refer(w, rung[side], object_new(w, 1));
            object_unroot(w, below[side]);
        }
    }
    refer(w, rung[0], rung[1]);
    hold(w, 1, rung[0]);
    object_unroot(w, rung[0]);
    object_unroot(w, rung[1]);
    world_settle(w);
    w->observer = &requests;
    w->on_send = count_requests;
    suspect(w, rung[0]);
    assert_int_equal(requests, 2 * RUNGS);
    assert_string_equal(story_end(w), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(visit_that_loses_its_initiator_traces_again_and_says_so),
        cmocka_unit_test(visit_that_loses_its_last_responsible_withdraws),
        cmocka_unit_test(visit_that_ends_with_requests_unsent_traces_again),
        cmocka_unit_test(refusal_after_the_end_of_a_trace_brings_another),
        cmocka_unit_test(exit_that_a_trace_has_passed_is_relied_on_and_owed_no_more),
        cmocka_unit_test(outcome_is_in_doubt_where_a_trace_has_lost_touch_or_left_an_encounter),
        cmocka_unit_test(encounter_after_mark_gray_is_not_taken_up),
        cmocka_unit_test(patience_grows_when_a_group_gives_up_with_no_fault),
        cmocka_unit_test(exhausted_collector_posts_nothing),
        cmocka_unit_test(link_is_not_reset_twice_at_once),
        cmocka_unit_test(initiator_survives_having_no_room_for_a_participant),
        cmocka_unit_test(mark_gray_passes_each_exit_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
