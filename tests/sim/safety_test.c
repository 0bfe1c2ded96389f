/* Races between the mutator and the collector. Each story loses a live object without its rule. */
#include "sim/story.h"

#define LOST "is live, but"

/* The root is gone from each node, and the node has collected, whenever the trace looks. It rests
 * once confirmation begins, as a further call would take that back. */
static void root_keeps_ahead_of_the_trace(struct world *w)
{
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    for (uint32_t hop = 0; hop < 20 && w->tally.messages[MSG_CONFIRM] == 0; hop++) {
        uint32_t here = hop % 2, there = 1 - here;
        call_next(w, ring[here], keep_it);
        object_unroot(w, ring[here]);
        collect(w, here);
        while (w->nodes.at[there]->roots.count == 0 && deliver_one(w, here, there)) {
        }
        if (hop == 0) {
            struct node *node = w->nodes.at[here];
            collector_suspect(node->collector, object_at(w, ring[here])->entry);
        }
    }
}

static void purple_is_tested_again_before_the_sweep(void **state)
{
    (void)state;
    assert_rule_is_needed(root_keeps_ahead_of_the_trace, 2, RULE_PURPLE_BARRIER, LOST);
}

static void root_moves_to_a_node_that_does_not_collect(struct world *w)
{
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    call_next(w, ring[0], keep_it);
    object_unroot(w, ring[0]);
    collect(w, 0);
    deliver_all(w, HOLD_NOTHING);
}

static void a_call_outdates_the_summary(void **state)
{
    (void)state;
    assert_rule_is_needed(root_moves_to_a_node_that_does_not_collect, 2, RULE_TRANSFER_BARRIER,
                          LOST);
}

static void isolated_exit_is_imported_again(struct world *w)
{
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    hold(w, 1, ring[0]);
    object_unroot(w, ring[0]);
    collect(w, 0);
    deliver_all(w, HOLD_NOTHING);
}

static void reimport_needs_the_barriers(void **state)
{
    (void)state;
    assert_rule_is_needed(isolated_exit_is_imported_again, 2, RULE_BARRIERS_ON_REIMPORT, LOST);
}

static void call_arrives_between_collection_and_summary(struct world *w)
{
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    collect(w, 0);
    local_gc_collect(w->nodes.at[1]);
    call_next(w, ring[0], keep_it);
    deliver_all(w, HOLD_NOTHING);
    local_gc_report(w->nodes.at[1]);
    object_unroot(w, ring[0]);
    collect(w, 0);
    suspect(w, ring[0]);
    deliver_all(w, HOLD_NOTHING);
}

static void barriers_are_applied_again_to_an_old_summary(void **state)
{
    (void)state;
    assert_rule_is_needed(call_arrives_between_collection_and_summary, 2,
                          RULE_BARRIERS_ON_OLD_SUMMARY, LOST);
}

static void last_holder_hands_on_and_lets_go(struct world *w)
{
    uint32_t object = object_new(w, 0), proxy = hold(w, 1, object);
    object_unroot(w, object);
    call_send(w, 1, 2, &proxy, 1, keep_it, 0);
    object_unroot(w, proxy);
    collect(w, 1);
    deliver_one(w, 1, 0);
}

static void reference_in_flight_is_a_root(void **state)
{
    (void)state;
    assert_rule_is_needed(last_holder_hands_on_and_lets_go, 3, RULE_LOAN_IS_ROOT, LOST);
}

static void delete_crosses_a_fresh_reference(struct world *w)
{
    uint32_t object = object_new(w, 0);
    object_unroot(w, hold(w, 1, object));
    collect(w, 1);
    call_send(w, 0, 1, &object, 1, keep_it, 0);
    object_unroot(w, object);
    deliver_one(w, 1, 0);
}

static void stale_delete_is_ignored(void **state)
{
    (void)state;
    assert_rule_is_needed(delete_crosses_a_fresh_reference, 2, RULE_TIMESTAMPS, LOST);
}

static void note_host_confirming(struct world *w, uint32_t from, uint32_t to,
                                 const struct message *message)
{
    (void)to;
    if (from == 0 && (message->type == MSG_CONFIRM || message->type == MSG_REACHABILITY))
        w->observer = w;
}

/* Node 2 hands a ring on nodes 0 and 1 to node 3, whose insert is slow. */
static uint32_t begin_hand_off(struct world *w, bool giver_is_on_ring)
{
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    uint32_t proxy = hold(w, 2, ring[0]), keeper = object_new(w, 2);
    if (giver_is_on_ring) {
        object_link(w, keeper, proxy);
        refer(w, ring[1], keeper);
    }
    object_unroot(w, keeper);
    object_unroot(w, ring[0]);
    world_settle(w);
    call_send(w, 2, 3, &proxy, 1, keep_it, 0);
    deliver_one(w, 2, 3);
    return proxy;
}

/* The insert arrives when the host has confirmed its entry as garbage, but not yet swept it. */
static void insert_before_the_sweep(struct world *w)
{
    w->on_send = note_host_confirming;
    for (uint32_t turn = 0; turn < 1000 && !w->observer; turn++)
        if (turn % 3 != turn / 3 % 3)
            deliver_one(w, turn % 3, turn / 3 % 3);
    assert_non_null(w->observer);
    deliver_one(w, 3, 0);
    deliver_one(w, 0, 3);
}

static void giver_dies(struct world *w)
{
    begin_hand_off(w, false);
    world_crash(w, 2);
    insert_before_the_sweep(w);
}

static void giver_gives_the_receiver_up(struct world *w)
{
    object_unroot(w, begin_hand_off(w, true));
    network_fence(w, 2, 3);
    collect(w, 2);
    insert_before_the_sweep(w);
}

/* The giver is listed, but for an exit that it has got since, and that is garbage. */
static void giver_lends_an_exit_that_breaks(struct world *w)
{
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    uint32_t proxy = hold(w, 2, ring[0]), keeper = object_new(w, 2);
    call_send(w, 2, 3, &proxy, 1, keep_it, 0);
    deliver_one(w, 2, 3);
    stall(w, 3, 0);
    network_fence(w, 2, 0);
    deliver_all(w, HOLD_NOTHING);
    refer(w, keeper, ring[0]);
    refer(w, ring[1], keeper);
    object_unroot(w, keeper);
    object_unroot(w, ring[0]);
    for (uint32_t node = 3; node-- > 0;) {
        deliver_all(w, HOLD_NOTHING);
        collect(w, node);
    }
    insert_before_the_sweep(w);
    deliver_one(w, 3, 2);
    deliver_one(w, 2, 3);
}

static void condemned_object_is_not_handed_on(void **state)
{
    (void)state;
    assert_rule_is_needed(giver_dies, 4, RULE_GIVER_VOUCHES, LOST);
    assert_rule_is_needed(giver_gives_the_receiver_up, 4, RULE_GIVER_VOUCHES, LOST);
    assert_rule_is_needed(giver_lends_an_exit_that_breaks, 4, RULE_GIVER_VOUCHES, LOST);
}

/* Node 3 takes the host for away, so its program has the reference and calls it. The call arrives
 * right behind the insert. */
static void provisional_exit_is_sent_home(struct world *w)
{
    struct node *receiver = w->nodes.at[3];
    object_unroot(w, begin_hand_off(w, true));
    network_false_alarm(w, 3, 0);
    node_flush(receiver);
    assert_true(call_handle_next(receiver));
    call_send(w, 3, 0, receiver->roots.at, 1, keep_it, 0);
    network_fence(w, 2, 3);
    collect(w, 2);
    insert_before_the_sweep(w);
    while (deliver_one(w, 3, 0)) {
    }
}

static void provisional_exit_cannot_revive_a_condemned_object(void **state)
{
    (void)state;
    assert_rule_is_needed(provisional_exit_is_sent_home, 4, RULE_PROVISIONAL_EXIT_WAITS, LOST);
}

static void provisional_exit_outlasts_an_outage(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 3, 0);
    uint32_t object = object_new(w, 0), proxy = hold(w, 1, object);
    const u32_vec *roots = &w->nodes.at[2]->roots;
    object_unroot(w, object);
    network_cut(w, 0, 2, true);
    call_send(w, 1, 2, &proxy, 1, keep_it, 0);
    call_send(w, 1, 2, &proxy, 1, keep_it, 0);
    object_unroot(w, proxy);
    world_settle(w);
    assert_true(roots->count == 2 && roots->at[0] == roots->at[1]);
    network_cut(w, 0, 2, false);
    world_settle(w);
    assert_true(proxy_is_whole(w, roots->at[0]) && is_freed(w, proxy) && !is_freed(w, object));
    assert_string_equal(story_end(w), "");
}

static void reference_in_hand_survives_its_giver(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 3, 0);
    uint32_t object = object_new(w, 0), proxy = hold(w, 1, object);
    object_unroot(w, object);
    call_send(w, 1, 2, &proxy, 1, keep_it, 0);
    deliver_all(w, MSG_RECEIPT);
    world_crash(w, 1);
    world_settle(w);
    assert_false(is_freed(w, object));
    assert_string_equal(story_end(w), "");
}

static void peer_given_up_wrongly_is_fenced_and_rejoins(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 2, 0);
    uint32_t object = object_new(w, 0), old = hold(w, 1, object);
    network_fence(w, 0, 1);
    call_send(w, 1, 0, &old, 1, keep_it, 0);
    world_settle(w);
    assert_int_equal(w->nodes.at[0]->roots.count, 1);
    assert_false(proxy_is_whole(w, old));

    uint32_t fresh = hold(w, 1, object);
    assert_true(proxy_is_whole(w, fresh));
    assert_false(proxy_is_whole(w, old));
    assert_string_equal(story_end(w), "");
}

static void weak_link_barrier_protects_what_is_regained(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 2, 0);
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    object_unroot(w, ring[0]);
    collect(w, 0);
    object_root(w, ring[1]);
    collector_touch_all(w->nodes.at[1]->collector);
    deliver_all(w, HOLD_NOTHING);
    assert_string_equal(story_end(w), "");
}

static void nonsense_is_refused(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 2, 0);
    node_id self = w->nodes.at[0]->id, peer = w->nodes.at[1]->id;
    const uint64_t word = 0;
    const struct message nonsense[] = {
        {.type = 0},
        {.type = MSG_TYPE_LIMIT},
        {.type = MSG_DELETE, .words = &word, .word_count = 1},
        {.type = MSG_MARK_GRAY},
        {.type = MSG_SWEEP, .trace = {1, self}},
        {.type = MSG_TOKEN, .trace = {1, self}, .other = {1, peer}},
        {.type = MSG_GONE, .trace = {1, self}, .other = {1, self}},
    };
    for (size_t i = 0; i < sizeof nonsense / sizeof *nonsense; i++)
        assert_int_equal(collector_receive(w->nodes.at[0]->collector, peer, &nonsense[i]),
                         RECEIVE_MALFORMED);
    assert_string_equal(story_end(w), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(purple_is_tested_again_before_the_sweep),
        cmocka_unit_test(a_call_outdates_the_summary),
        cmocka_unit_test(reimport_needs_the_barriers),
        cmocka_unit_test(barriers_are_applied_again_to_an_old_summary),
        cmocka_unit_test(reference_in_flight_is_a_root),
        cmocka_unit_test(stale_delete_is_ignored),
        cmocka_unit_test(condemned_object_is_not_handed_on),
        cmocka_unit_test(provisional_exit_cannot_revive_a_condemned_object),
        cmocka_unit_test(provisional_exit_outlasts_an_outage),
        cmocka_unit_test(reference_in_hand_survives_its_giver),
        cmocka_unit_test(peer_given_up_wrongly_is_fenced_and_rejoins),
        cmocka_unit_test(weak_link_barrier_protects_what_is_regained),
        cmocka_unit_test(nonsense_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
