/* Groups agree on features, in clusters of mixed releases. The oracle judges every group after
 * every flush; these stories also say which agreement is to come of each. */
#include "collector/group/group.h"
#include "sim/story.h"

enum {
    NODES = 6,
    SCHEDULES = 10,
};

/* What the messages of one run have shown. */
struct sightings {
    uint64_t features[NODES];
    uint32_t group_size; /* of the largest group to announce a stage */
    uint64_t agreed;     /* by that group */
    bool agreed_on_both;
    uint32_t with_features[NODES]; /* messages to each node */
    uint32_t joins_through_released;
};

static void watch(struct world *w, uint32_t from, uint32_t to, const struct message *message)
{
    struct sightings *seen = w->observer;
    seen->with_features[to] += message->features != 0;
    if (message->type == MSG_JOIN && seen->features[from] == RELEASED)
        seen->joins_through_released += message->traces[0].node != w->nodes.at[from]->id;
    if (message->type != MSG_NEXT_STAGE)
        return;
    const struct trace *leader = trace_find(w->nodes.at[from]->collector, message->other);
    if (leader->group.count < seen->group_size)
        return;
    seen->group_size = leader->group.count;
    seen->agreed = group_features(leader);
    seen->agreed_on_both = group_agrees_on(leader, BOTH_FEATURES);
}

/* The nodes in the bit set `lesser` have those features, and the others have both. */
static struct world *begin(struct sightings *seen, uint64_t seed, uint32_t lesser,
                           uint64_t features)
{
    *seen = (struct sightings){0};
    for (uint32_t node = 0; node < NODES; node++)
        seen->features[node] = lesser >> node & 1 ? features : BOTH_FEATURES;
    struct world *w = world_create((struct world_config){.seed = seed,
                                                         .feature_sets = seen->features,
                                                         .feature_set_count = NODES},
                                   NODES);
    w->observer = seen;
    w->on_send = watch;
    return w;
}

/* Each object points at the next `reach`. Every node starts a trace before any message arrives. */
static void make_garbage(struct world *w, uint32_t reach)
{
    uint32_t objects[NODES];
    for (uint32_t node = 0; node < NODES; node++)
        objects[node] = object_new(w, node);
    for (uint32_t node = 0; node < NODES; node++)
        for (uint32_t step = 1; step <= reach; step++)
            refer(w, objects[node], objects[(node + step) % NODES]);
    for (uint32_t node = 0; node < NODES; node++) {
        object_unroot(w, objects[node]);
        collect(w, node);
    }
}

/* In a ring, most members of the group have had no dealings with each other. */
static void one_node_anywhere_in_a_ring_decides(void **state)
{
    (void)state;
    static const uint64_t sets[] = {BOTH_FEATURES, FEATURE_LOW, FEATURE_HIGH, RELEASED};
    struct sightings seen;
    for (size_t i = 0; i < sizeof sets / sizeof *sets; i++) {
        for (uint32_t run = 0; run < NODES * SCHEDULES; run++) {
            struct world *w = begin(&seen, run, 1U << run % NODES, sets[i]);
            make_garbage(w, 1);
            assert_string_equal(story_end(w), "");
            assert_int_equal(seen.group_size, NODES);
            assert_int_equal(seen.agreed, sets[i]);
            assert_int_equal(seen.agreed_on_both, sets[i] == BOTH_FEATURES);
        }
    }
}

static void every_mix_of_releases_collects_together(void **state)
{
    (void)state;
    struct sightings seen;
    uint32_t joins_through_released = 0;
    for (uint32_t released = 0; released < 1U << NODES; released++) {
        struct world *w = begin(&seen, released, released, RELEASED);
        make_garbage(w, NODES - 1);
        assert_string_equal(story_end(w), "");
        assert_int_equal(seen.group_size, NODES);
        assert_int_equal(seen.agreed, released ? RELEASED : BOTH_FEATURES);
        joins_through_released += seen.joins_through_released;
    }
    assert_true(joins_through_released > 0);
}

/* The cycle points at a rooted object on node 0, which therefore starts no trace. */
static void node_that_is_only_visited_has_no_say_and_hears_nothing_of_it(void **state)
{
    (void)state;
    struct sightings seen;
    struct world *w = begin(&seen, 1, 1U << 0, RELEASED);
    uint32_t leaf = object_new(w, 0), pair[] = {object_new(w, 1), object_new(w, 2)};
    refer(w, pair[0], pair[1]);
    refer(w, pair[1], pair[0]);
    refer(w, pair[0], leaf);
    for (uint32_t i = 0; i < 2; i++) {
        object_unroot(w, pair[i]);
        collect(w, 1 + i);
    }
    assert_true(deliver_one(w, 1, 0));
    assert_int_equal(collector_stats(w->nodes.at[0]->collector).open_visits, 1);
    assert_string_equal(story_end(w), "");
    assert_int_equal(seen.group_size, 2);
    assert_int_equal(seen.agreed, BOTH_FEATURES);
    assert_int_equal(seen.with_features[0], 0);
}

/* Returns how often a leader was elected. The oracle does the judging. */
static uint64_t crash_after_every_step(uint32_t lesser, uint64_t features)
{
    struct sightings seen;
    uint64_t elections = 0;
    for (uint32_t node = 0; node < NODES; node++) {
        for (uint32_t steps = 0, taken = 0; taken + 1 >= steps; steps++) {
            struct world *w = begin(&seen, node, lesser, features);
            make_garbage(w, 2);
            for (taken = 0; taken < steps && world_step(w);)
                taken++;
            world_crash(w, node);
            world_settle(w);
            elections += world_tally(w).paths[PATH_LEADER_ELECTED];
            assert_string_equal(story_end(w), "");
        }
    }
    return elections;
}

static void agreement_outlasts_a_crash_at_any_step(void **state)
{
    (void)state;
    assert_true(crash_after_every_step(0, RELEASED) > 0);
    assert_true(crash_after_every_step(1U << 2, FEATURE_HIGH) > 0);
    assert_true(crash_after_every_step(1U << 4, RELEASED) > 0);
}

static const struct trace *step_until_a_follower_has_merged(struct world *w)
{
    while (world_step(w))
        VEC_EACH (node, &w->nodes)
            VEC_EACH (trace, &(*node)->collector->traces)
                if (!is_leader(*trace) && in_consensus(*trace))
                    return *trace;
    return NULL;
}

/* The test speaks for a leader that has committed a merge of which this member has no record. */
static void survivors_take_the_features_of_the_list_that_they_are_given(void **state)
{
    (void)state;
    struct sightings seen;
    struct world *w = begin(&seen, 1, 0, RELEASED);
    make_garbage(w, 1);
    const struct trace *trace = step_until_a_follower_has_merged(w);
    assert_non_null(trace);
    assert_int_equal(group_features(trace), BOTH_FEATURES);

    seen.features[0] = FEATURE_LOW; /* the set that the next node takes */
    uint32_t newcomer = world_add_node(w);
    const struct trace_id leader = acting_leader(trace);
    const struct trace_id survivors[] = {leader, trace->id, {99, w->nodes.at[newcomer]->id}};
    struct node *member = w->nodes.at[map_get(&w->node_numbers, trace->id.node)];
    const struct message confirm =
        MESSAGE(MSG_FAULT_CONFIRM, .trace = trace->id, .other = leader, .number = trace->view + 1,
                .traces = survivors, .trace_count = 3, WORDS(STAGE_GRAY), .features = FEATURE_LOW);
    assert_int_equal(collector_receive(member->collector, leader.node, &confirm), RECEIVE_OK);
    w->on_send = NULL;
    node_flush(member);
    assert_int_equal(group_features(trace), FEATURE_LOW);
    assert_string_equal(w->violation, "");
    world_destroy(w);
}

/* The oracle is told that node 3 has other features than its collector was given. */
static const char *end_with_false_belief(uint64_t real, uint64_t believed)
{
    struct sightings seen;
    struct world *w = begin(&seen, 1, 1U << 3, real);
    make_garbage(w, 1);
    w->nodes.at[3]->features = believed;
    node_flush(w->nodes.at[3]);
    return story_end(w);
}

static void oracle_objects_to_too_much_and_to_too_little(void **state)
{
    (void)state;
    assert_string_equal(end_with_false_belief(BOTH_FEATURES, FEATURE_HIGH),
                        "a group agrees on features 0x1, which n3 lacks");
    assert_string_equal(end_with_false_belief(FEATURE_HIGH, BOTH_FEATURES),
                        "a group fails to agree on features 0x1, which all members have");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_node_anywhere_in_a_ring_decides),
        cmocka_unit_test(every_mix_of_releases_collects_together),
        cmocka_unit_test(node_that_is_only_visited_has_no_say_and_hears_nothing_of_it),
        cmocka_unit_test(agreement_outlasts_a_crash_at_any_step),
        cmocka_unit_test(survivors_take_the_features_of_the_list_that_they_are_given),
        cmocka_unit_test(oracle_objects_to_too_much_and_to_too_little),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
