/* Faults, finalizers and late messages during mark black and confirmation. The windows are too
 * short for random runs to meet often, and a live object is at stake in each. */
#include "sim/story.h"

static void end_well(struct world *w)
{
    unstall(w);
    deliver_all(w, HOLD_NOTHING);
    assert_string_equal(story_end(w), "");
}

static void unroot_all(struct world *w, const uint32_t *objects, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        object_unroot(w, objects[i]);
}

/* Gives an object an exit list, so that a trace colours it. */
static void point_at_a_root(struct world *w, uint32_t object, uint32_t node)
{
    refer(w, object, object_new(w, node));
}

/* Makes a new object on the node that points at `target`, and that a root of `holder` keeps alive.
 * No trace passes it, but one that passes the same exit takes the node for a gray holder. */
static void keep_from_outside(struct world *w, uint32_t target, uint32_t node, uint32_t holder)
{
    uint32_t keeper = object_new(w, node);
    refer(w, keeper, target);
    hold(w, holder, keeper);
    object_unroot(w, keeper);
}

/* A ring on nodes 0 and 1, whose first object is still rooted, points at an object on node 2 from
 * both. That is live, by a keeper on node 0. Returns it. */
static uint32_t ring_points_at_live_object(struct world *w, uint32_t ring[2])
{
    uint32_t live = object_new(w, 2);
    make_ring(w, 2, ring, 2);
    refer(w, ring[0], live);
    refer(w, ring[1], live);
    point_at_a_root(w, live, 3);
    keep_from_outside(w, live, 0, 3);
    object_unroot(w, live);
    world_settle(w);
    return live;
}

static void drop(struct world *w, uint32_t object)
{
    object_unroot(w, object);
    collect(w, object_at(w, object)->node);
}

/* Node 4 has reported its exit and then deletes it, so the host finds one holder left, and the
 * initiator one accounted for. They are not the same. */
static void holder_that_leaves_after_its_report_does_not_stand_for_another(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 5, 0);
    uint32_t ring[2], live = object_new(w, 2), between = object_new(w, 4);
    make_ring(w, 2, ring, 2);
    refer(w, ring[0], live);
    refer(w, ring[1], between);
    refer(w, between, live);
    point_at_a_root(w, live, 3);
    keep_from_outside(w, live, 0, 3);
    unroot_all(w, (uint32_t[]){live, between}, 2);
    world_settle(w);

    drop(w, ring[0]);
    deliver_all(w, MSG_CONFIRM);
    stall(w, 0, 2);
    deliver_all(w, HOLD_NOTHING);
    world_crash(w, 1);
    deliver_all(w, HOLD_NOTHING);
    collect(w, 4);
    deliver_all(w, HOLD_NOTHING);
    assert_int_equal(view_of(w, live).holder_count, 1);
    end_well(w);
}

/* A slot is listed twice if it is freed and used again during mark black. */
static void exit_that_is_blackened_twice_counts_once(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 4, 0);
    uint32_t ring[2];
    ring_points_at_live_object(w, ring);
    drop(w, ring[0]);
    deliver_all(w, MSG_BLACKEN);
    stall(w, 2, 1);
    deliver_all(w, HOLD_NOTHING);
    forge(w, 2, 1, next_message(w, 2, 1, MSG_MARK_BLACK));
    end_well(w);
}

/* A call to the entry is on the link that breaks. Its holder sees nothing of that, and confirms. */
static void holder_that_cannot_answer_keeps_its_entry(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 4, 0);
    uint32_t first = object_new(w, 0), called = object_new(w, 1), caller = object_new(w, 2);
    refer(w, caller, called);
    refer(w, called, first);
    refer(w, first, called);
    refer(w, first, caller);
    uint32_t outside = hold(w, 3, caller);
    unroot_all(w, (uint32_t[]){first, called, caller}, 3);
    world_settle(w);
    suspect(w, first);
    deliver_all(w, MSG_BLACKEN);
    stall(w, 2, 1);

    call_send(w, 3, 2, &outside, 1, keep_it, 0);
    drop(w, outside);
    while (deliver_one(w, 3, 2)) {
    }
    call_next(w, caller, keep_it);
    drop(w, caller);
    deliver_all(w, HOLD_NOTHING);
    network_false_alarm(w, 1, 2);
    deliver_all(w, MSG_RESET);
    end_well(w);
}

/* Node 0's trace has a dead ring, and a live entry on node 1. It merges with node 2's trace, whose
 * one entry hangs on that. They get as far as confirmation. */
static void start_mixed_group(struct world *w)
{
    uint32_t first = object_new(w, 0), second = object_new(w, 3);
    uint32_t live = object_new(w, 1), behind = object_new(w, 2);
    refer(w, first, second);
    refer(w, second, first);
    refer(w, first, live);
    refer(w, live, behind);
    point_at_a_root(w, behind, 4);
    keep_from_outside(w, live, 0, 4);
    unroot_all(w, (uint32_t[]){second, live, behind}, 3);
    world_settle(w);

    suspect(w, behind);
    drop(w, first);
    stall(w, 4, 2);
    deliver_all(w, HOLD_NOTHING);
    unstall(w);
    deliver_all(w, MSG_CONFIRM);
    assert_true(w->tally.messages[MSG_JOIN] > 0);
}

/* All that the two traces hear of is garbage, but the group must not skip the exchange. */
static void entries_of_a_lost_participant_are_live_to_the_whole_group(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 5, 0);
    start_mixed_group(w);
    stall(w, 1, 0);
    deliver_all(w, HOLD_NOTHING);
    network_false_alarm(w, 0, 1);
    deliver_all(w, MSG_RESET);
    end_well(w);
}

/* Node 1 has confirmed its exit when the same reference reaches it from a giver that the host has
 * given up. */
static void confirmed_exit_is_no_short_cut_for_a_hand_off(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 3, 0);
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    uint32_t proxy = hold(w, 2, ring[0]);
    object_unroot(w, ring[0]);
    world_settle(w);
    call_send(w, 2, 1, &proxy, 1, keep_it, 0);
    stall(w, 2, 1);
    network_fence(w, 0, 2);
    deliver_all(w, MSG_REACHABILITY);
    next_message(w, 1, 0, MSG_REACHABILITY);
    deliver_one(w, 2, 1);
    end_well(w);
}

static void entry_that_is_regained_after_its_report_is_not_swept(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 2, 0);
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    drop(w, ring[0]);
    deliver_all(w, MSG_SWEEP);
    object_regain(w, ring[1]);
    deliver_all(w, HOLD_NOTHING);
    assert_int_equal(object_at(w, ring[0])->entry, NOTHING);
    assert_int_not_equal(object_at(w, ring[1])->entry, NOTHING);
    end_well(w);
}

/* ---- Finalizers ---- */

/* An object with a finalizer shares the exit of a ring, and loses its last holder. */
static void finalizer_outlives_its_entry(bool summary_is_late)
{
    struct world *w = story_begin(1, 3, 0);
    uint32_t ring[2], finalizable = object_new(w, 0);
    make_ring(w, 2, ring, 2);
    refer(w, finalizable, ring[1]);
    object_set_finalizer(w, finalizable, keep_it);
    uint32_t proxy = hold(w, 2, finalizable);
    unroot_all(w, (uint32_t[]){ring[0], finalizable}, 2);
    world_settle(w);

    w->nodes.at[0]->summary_outdated = true;
    if (summary_is_late)
        local_gc_collect(w->nodes.at[0]);
    drop(w, proxy);
    deliver_all(w, HOLD_NOTHING);
    local_gc_report(w->nodes.at[0]);
    suspect(w, ring[1]);
    deliver_all(w, HOLD_NOTHING);
    world_settle(w);
    assert_int_equal(w->tally.finalizers_run, 1);
    assert_false(is_freed(w, ring[1]));
    end_well(w);
}

static void finalizer_finds_its_references_whole(void **state)
{
    (void)state;
    finalizer_outlives_its_entry(false);
    finalizer_outlives_its_entry(true);
}

static void exit_that_no_entry_reaches_is_not_isolated(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 2, 0);
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    local_gc_collect(w->nodes.at[1]);
    struct summary *summary = w->nodes.at[1]->summary;
    assert_true(summary->entry_count == 1 && summary->exit_count == 1);
    summary->first_edge[1] = summary->first_edge[2] = 0;
    local_gc_report(w->nodes.at[1]);
    node_flush(w->nodes.at[1]);
    assert_int_equal(view_of(w, object_at(w, ring[1])->fields.at[0]).standing, STANDING_ROOTED);
    w->nodes.at[1]->summary_outdated = true;
    collect(w, 1);
    end_well(w);
}

/* ---- Stale rounds ---- */

/* Holds back each message of the type. A copy from the round before must move nothing on. */
static void assert_stale_copies_are_ignored(uint32_t type, bool with_two_traces)
{
    struct world *w = story_begin(1, 5, 0);
    uint32_t ring[2], copies = 0;
    if (with_two_traces) {
        start_mixed_group(w);
    } else {
        ring_points_at_live_object(w, ring);
        drop(w, ring[0]);
    }
    deliver_all(w, type);
    uint64_t sent = tally_messages(&w->tally);
    for (uint32_t i = 0; i < w->channels.count; i++) {
        const struct channel *channel = w->channels.at[i];
        if (!channel->first)
            continue;
        struct message stale = *next_message(w, channel->from, channel->to, type);
        stale.number--;
        forge(w, channel->from, channel->to, &stale);
        node_flush(w->nodes.at[channel->to]);
        copies++;
    }
    assert_true(copies > 0);
    assert_int_equal(tally_messages(&w->tally), sent);
    end_well(w);
}

static void answers_from_an_earlier_round_are_ignored(void **state)
{
    (void)state;
    assert_stale_copies_are_ignored(MSG_MARK_BLACK_ACK, false);
    assert_stale_copies_are_ignored(MSG_BLACKEN_ACK, false);
    assert_stale_copies_are_ignored(MSG_REACHABILITY, false);
    assert_stale_copies_are_ignored(MSG_EXCHANGE_ACK, true);
}

/* What a member has done in one view says nothing about the next. */
static void token_waits_for_its_own_view(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 5, 0);
    start_mixed_group(w);
    deliver_all(w, MSG_TOKEN);
    uint32_t leader = channel_between(w, 0, 2)->first ? 0 : 2, member = 2 - leader;
    struct message token = *next_message(w, leader, member, MSG_TOKEN);
    uint64_t passes = w->tally.messages[MSG_TOKEN];
    token.number++;
    forge(w, leader, member, &token);
    node_flush(w->nodes.at[member]);
    node_flush(w->nodes.at[member]);
    assert_int_equal(w->tally.messages[MSG_TOKEN], passes);
    end_well(w);
}

static void answer_from_an_earlier_stage_is_no_report(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 2, 0);
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    drop(w, ring[0]);
    deliver_all(w, MSG_REACHABILITY);
    const struct message *report = next_message(w, 1, 0, MSG_REACHABILITY);
    forge(w, 1, 0,
          &MESSAGE(MSG_BLACKEN_ACK, .trace = report->trace, .number = report->number, WORDS(1)));
    node_flush(w->nodes.at[0]);
    assert_int_equal(collector_stats(w->nodes.at[0]->collector).open_traces, 1);
    end_well(w);
}

/* Anything after a report's end could account for a holder twice. */
static void second_report_from_one_node_is_ignored(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 4, 0);
    uint32_t ring[2];
    uint32_t live = ring_points_at_live_object(w, ring);
    drop(w, ring[0]);
    deliver_all(w, MSG_REACHABILITY);
    struct message report = *next_message(w, 1, 0, MSG_REACHABILITY);
    deliver_one(w, 1, 0);
    forge(w, 1, 0,
          &MESSAGE(MSG_REACHABILITY, .trace = report.trace, .number = report.number,
                   WORDS(REPORT_HOST, w->nodes.at[2]->id, REPORT_EXIT, view_of(w, live).object)));
    end_well(w);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(holder_that_leaves_after_its_report_does_not_stand_for_another),
        cmocka_unit_test(exit_that_is_blackened_twice_counts_once),
        cmocka_unit_test(holder_that_cannot_answer_keeps_its_entry),
        cmocka_unit_test(entries_of_a_lost_participant_are_live_to_the_whole_group),
        cmocka_unit_test(confirmed_exit_is_no_short_cut_for_a_hand_off),
        cmocka_unit_test(entry_that_is_regained_after_its_report_is_not_swept),
        cmocka_unit_test(finalizer_finds_its_references_whole),
        cmocka_unit_test(exit_that_no_entry_reaches_is_not_isolated),
        cmocka_unit_test(answers_from_an_earlier_round_are_ignored),
        cmocka_unit_test(token_waits_for_its_own_view),
        cmocka_unit_test(answer_from_an_earlier_stage_is_no_report),
        cmocka_unit_test(second_report_from_one_node_is_ignored),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
