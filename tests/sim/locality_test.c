/* A garbage cycle needs only the nodes that it lies on, whatever the others do. */
#include "collector/core/state.h"
#include "sim/story.h"

enum {
    SEEDS = 200,
    RING_NODES = 3,
    ALL_NODES = 7
};

/* A ring on the first nodes, each of whose objects points into a cycle on all the others. */
static void make_ring_among_bystanders(struct world *w, uint32_t ring[RING_NODES])
{
    uint32_t outside[ALL_NODES - RING_NODES], count = ALL_NODES - RING_NODES;
    make_ring(w, RING_NODES, ring, RING_NODES);
    for (uint32_t i = 0; i < count; i++)
        outside[i] = object_new(w, RING_NODES + i);
    for (uint32_t i = 0; i < count; i++) {
        refer(w, outside[i], outside[(i + 1) % count]);
        for (uint32_t j = 0; j < RING_NODES; j++)
            refer(w, ring[j], outside[i]);
    }
    for (uint32_t i = 0; i < count; i++)
        object_unroot(w, outside[i]);
    world_settle(w);
}

static void set_outage(struct world *w, uint32_t node, bool cut)
{
    for (uint32_t peer = 0; peer < w->nodes.count; peer++)
        if (peer != node)
            network_cut(w, node, peer, cut);
}

/* The others go down before the trace, or at some step of it. */
static void collect_while_others_are_down(uint64_t seed, bool persistent)
{
    struct world *w = story_begin(seed, ALL_NODES, 0);
    uint32_t ring[RING_NODES];
    make_ring_among_bystanders(w, ring);
    object_unroot(w, ring[0]);
    for (uint64_t step = 0; step < seed; step++)
        world_step(w);
    for (uint32_t node = RING_NODES; node < ALL_NODES; node++) {
        if (persistent)
            set_outage(w, node, true);
        else
            world_crash(w, node);
    }
    world_settle(w);
    for (uint32_t i = 0; i < RING_NODES; i++)
        assert_true(is_freed(w, ring[i]));
    for (uint32_t node = RING_NODES; persistent && node < ALL_NODES; node++)
        set_outage(w, node, false);
    assert_string_equal(story_end(w), "");
}

static void cycle_goes_while_all_others_have_crashed(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++)
        collect_while_others_are_down(seed, false);
}

static void cycle_goes_while_all_others_stay_away(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++)
        collect_while_others_are_down(seed, true);
}

static void peer_that_is_away_keeps_what_it_holds(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 3, 0);
    uint32_t ring[3];
    make_ring(w, 3, ring, 3);
    world_settle(w);
    set_outage(w, 2, true);
    object_unroot(w, ring[0]);
    world_settle(w);
    assert_int_equal(w->tally.freed, 0);
    set_outage(w, 2, false);
    assert_string_equal(story_end(w), "");
}

/* As with clients behind firewalls, or keys that only the server admits. */
static void cycle_through_a_hub_goes_though_its_spokes_cannot_meet(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct world *w = story_begin(seed, 4, 0);
        uint32_t hub = object_new(w, 0), spokes[3];
        for (uint32_t i = 0; i < 3; i++) {
            network_cut(w, 1 + i, 1 + (i + 1) % 3, true);
            spokes[i] = object_new(w, 1 + i);
            refer(w, hub, spokes[i]);
            refer(w, spokes[i], hub);
        }
        object_unroot(w, hub);
        object_unroot(w, spokes[0]);
        if (seed % 2)
            world_settle(w);
        object_unroot(w, spokes[1]);
        object_unroot(w, spokes[2]);
        world_settle(w);
        assert_string_equal(w->violation, "");
        assert_true(is_freed(w, hub));
        assert_string_equal(story_end(w), "");
    }
}

static uint64_t messages_for_one_ring(uint32_t node_count)
{
    struct world *w = story_begin(1, node_count, 0);
    for (uint32_t node = RING_NODES; node < node_count; node++)
        hold(w, node, object_new(w, node % RING_NODES));
    uint32_t ring[RING_NODES];
    make_ring(w, RING_NODES, ring, RING_NODES);
    world_settle(w);

    uint64_t before = tally_messages(&w->tally);
    object_unroot(w, ring[0]);
    collect(w, 0);
    deliver_all(w, HOLD_NOTHING);
    uint64_t messages = tally_messages(&w->tally) - before;
    world_settle(w);
    for (uint32_t node = RING_NODES; node < node_count; node++)
        assert_int_equal(collector_stats(w->nodes.at[node]->collector).messages_received, 0);
    assert_string_equal(story_end(w), "");
    return messages;
}

static void other_nodes_hear_nothing(void **state)
{
    (void)state;
    assert_int_equal(messages_for_one_ring(64), messages_for_one_ring(RING_NODES));
}

static void pass_on_for_ever(struct world *w, uint32_t node, const uint32_t *objects,
                             uint32_t count, uint32_t parameter)
{
    (void)node, (void)count, (void)parameter;
    if (w->observer)
        call_next(w, objects[0], pass_on_for_ever);
}

/* The garbage shares its nodes, and so its traces, with a ring whose root never rests, and points
 * into that ring. */
static void busy_mutator_does_not_starve_garbage(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct world *w = story_begin(seed, RING_NODES, 0);
        uint32_t busy[RING_NODES], garbage[RING_NODES];
        make_ring(w, RING_NODES, busy, RING_NODES);
        make_ring(w, RING_NODES, garbage, RING_NODES);
        refer(w, garbage[1], busy[0]);
        w->observer = w;
        w->haste_percent = seed % 2 ? 100 : 0;
        call_next(w, busy[0], pass_on_for_ever);
        object_unroot(w, busy[0]);
        object_unroot(w, garbage[0]);

        for (int step = 0; step < 20000 && !is_freed(w, garbage[0]); step++)
            world_step(w);
        assert_true(is_freed(w, garbage[0]));
        assert_false(is_freed(w, busy[0]));
        w->observer = NULL;
        assert_string_equal(story_end(w), "");
    }
}

static void run_without_node_2(struct world *w)
{
    while (deliver_one(w, 0, 1) + deliver_one(w, 1, 0) > 0) {
    }
    collect(w, 0);
}

/* Node 0 drops two cycles at once. The second leads to node 2, which is slow. Returns the first. */
static uint32_t drop_quick_and_slow_cycle(struct world *w)
{
    uint32_t quick[2], slow[2] = {object_new(w, 0), object_new(w, 2)};
    make_ring(w, 2, quick, 2);
    refer(w, slow[0], slow[1]);
    refer(w, slow[1], slow[0]);
    object_unroot(w, slow[1]);
    world_settle(w);

    object_unroot(w, quick[0]);
    object_unroot(w, slow[0]);
    collect(w, 0);
    run_without_node_2(w);
    assert_false(is_freed(w, slow[0]));
    return quick[0];
}

static void stalled_cycle_does_not_hold_up_another(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 3, 0);
    uint32_t earlier[2];
    make_ring(w, 2, earlier, 2);
    world_settle(w);
    object_unroot(w, earlier[0]);
    world_settle(w);
    assert_true(is_freed(w, drop_quick_and_slow_cycle(w)));
    assert_string_equal(story_end(w), "");
}

/* Until a node has seen a trace of its own meet no other, its suspects share one. */
static void first_trace_is_held_up_only_until_the_peer_is_away(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 3, 0);
    uint32_t quick = drop_quick_and_slow_cycle(w);
    network_false_alarm(w, 0, 2);
    node_flush(w->nodes.at[0]);
    run_without_node_2(w);
    assert_true(is_freed(w, quick));
    assert_string_equal(story_end(w), "");
}

/* Its last message to the peer may have been dropped, and only the reset tells the peer so. */
static void exhausted_collector_keeps_its_channels_until_it_has_reset_them(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 2, 0);
    object_unroot(w, hold(w, 1, object_new(w, 0)));
    world_settle(w);
    struct collector *collector = w->nodes.at[0]->collector;
    assert_int_equal(collector_reliance(collector, w->nodes.at[1]->id), RELIES_ON_NOTHING);
    collector->exhausted = true;
    assert_int_equal(collector_reliance(collector, w->nodes.at[1]->id), RELIES_FOR_PROGRESS);
    node_flush(w->nodes.at[0]);
    assert_string_equal(story_end(w), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cycle_goes_while_all_others_have_crashed),
        cmocka_unit_test(cycle_goes_while_all_others_stay_away),
        cmocka_unit_test(peer_that_is_away_keeps_what_it_holds),
        cmocka_unit_test(cycle_through_a_hub_goes_though_its_spokes_cannot_meet),
        cmocka_unit_test(other_nodes_hear_nothing),
        cmocka_unit_test(busy_mutator_does_not_starve_garbage),
        cmocka_unit_test(stalled_cycle_does_not_hold_up_another),
        cmocka_unit_test(first_trace_is_held_up_only_until_the_peer_is_away),
        cmocka_unit_test(exhausted_collector_keeps_its_channels_until_it_has_reset_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
