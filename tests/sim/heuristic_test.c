/* When traces start, and when they do not. A story with a rule leaks a cycle without it. */
#include "sim/story.h"

#define LEAKED "is garbage, but stays"

/* m points at a ring. A trace from m leaves the ring relying on m, which node 3 holds. */
static uint32_t lean_ring_on(struct world *w, uint32_t m_node)
{
    uint32_t ring[2], m = object_new(w, m_node);
    make_ring(w, 2, ring, 2);
    refer(w, m, ring[0]);
    uint32_t holder = hold(w, 3, m);
    object_unroot(w, ring[0]);
    world_settle(w);
    object_unroot(w, m);
    world_settle(w);
    return holder;
}

static void relied_upon_entry_is_collected(struct world *w)
{
    object_unroot(w, lean_ring_on(w, 2));
}

static void deletion_restores_vulnerability(void **state)
{
    (void)state;
    assert_rule_is_needed(relied_upon_entry_is_collected, 4, RULE_DELETION_RESTORES, LEAKED);
}

static void relied_upon_entry_shared_the_exit(struct world *w)
{
    object_unroot(w, lean_ring_on(w, 1));
}

static void losing_a_precursor_restores_eligibility(void **state)
{
    (void)state;
    assert_rule_is_needed(relied_upon_entry_shared_the_exit, 4, RULE_PRECURSORS_OF_ISOLATED_EXIT,
                          LEAKED);
}

/* Node 2 holds a ring that has been traced all the way round. */
static uint32_t settle_held_ring(struct world *w, uint32_t ring[2])
{
    make_ring(w, 2, ring, 2);
    uint32_t holder = hold(w, 2, ring[0]);
    object_unroot(w, ring[0]);
    world_settle(w);
    return holder;
}

static void keep_next(struct world *w, uint32_t node, const uint32_t *objects, uint32_t count,
                      uint32_t parameter)
{
    (void)node, (void)count, (void)parameter;
    call_next(w, objects[0], keep_it);
}

static void trace_is_turned_away_by_a_passing_root(struct world *w)
{
    uint32_t ring[2], holder = settle_held_ring(w, ring);
    call_send(w, 2, 0, &holder, 1, keep_next, 0);
    world_settle(w);
    object_unroot(w, holder);
    world_settle(w);
    object_unroot(w, ring[1]);
}

static void being_turned_away_restores_eligibility(void **state)
{
    (void)state;
    assert_rule_is_needed(trace_is_turned_away_by_a_passing_root, 3, RULE_TURNED_AWAY_RESTORES,
                          LEAKED);
}

static void calls_that_change_nothing_start_no_trace(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 3, 0);
    uint32_t ring[2], holder = settle_held_ring(w, ring);
    uint64_t messages = tally_messages(&w->tally), traces = traces_started(w);
    assert_true(traces > 0);
    for (int call = 0; call < 100; call++) {
        /* The nodes collect both while the call has a root on the ring and afterwards. */
        call_send(w, 2, 0, &holder, 1, keep_next, 0);
        world_settle(w);
        object_unroot(w, ring[1]);
        world_settle(w);
    }
    assert_int_equal(traces_started(w), traces);
    assert_int_equal(tally_messages(&w->tally), messages);
    object_unroot(w, holder);
    assert_string_equal(story_end(w), "");
}

static void holders_come_and_go_freely_while_one_stays(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 4, 0);
    uint32_t ring[2];
    settle_held_ring(w, ring);
    uint64_t traces = traces_started(w);
    for (int client = 0; client < 20; client++) {
        uint32_t proxy = hold(w, 3, ring[0]);
        world_settle(w);
        object_unroot(w, proxy);
        world_settle(w);
    }
    assert_int_equal(traces_started(w), traces);
    assert_string_equal(story_end(w), "");
}

static void suspects_of_one_node_share_a_trace(void **state)
{
    (void)state;
    enum {
        PAIRS = 10000
    };
    struct world *w = story_begin(1, 2, 0);
    for (int pair = 0; pair < PAIRS; pair++) {
        uint32_t ring[2];
        make_ring(w, 2, ring, 2);
        object_unroot(w, ring[0]);
    }
    world_settle(w);
    assert_int_equal(w->tally.freed, 4 * PAIRS);
    assert_in_range(traces_started(w), 1, 4);
    assert_in_range(tally_messages(&w->tally), 1, PAIRS / 50);
    assert_string_equal(story_end(w), "");
}

static uint64_t collections_to_reclaim_ring(uint32_t length)
{
    struct world *w = story_begin(1, 3, 0);
    uint32_t *ring = test_calloc(length, sizeof *ring);
    make_ring(w, 3, ring, length);
    world_settle(w);
    uint64_t before = w->tally.collections;
    object_unroot(w, ring[0]);
    collect(w, 0);
    deliver_all(w, HOLD_NOTHING);
    for (uint32_t node = 0; node < 3; node++)
        collect(w, node);
    assert_int_equal(w->tally.freed, 2 * length);
    uint64_t collections = w->tally.collections - before;
    test_free(ring);
    assert_string_equal(story_end(w), "");
    return collections;
}

static void length_of_a_ring_costs_no_collections(void **state)
{
    (void)state;
    assert_int_equal(collections_to_reclaim_ring(15000), collections_to_reclaim_ring(3));
}

/* A back trace from the suspect alone would reclaim one cycle a trace. */
static void one_trace_reclaims_a_chain_of_cycles(void **state)
{
    (void)state;
    enum {
        CYCLES = 50
    };
    struct world *w = story_begin(1, 2, 0);
    uint32_t head = NOTHING;
    for (int cycle = 0; cycle < CYCLES; cycle++) {
        uint32_t ring[2];
        make_ring(w, 2, ring, 2);
        if (head != NOTHING) {
            refer(w, ring[1], head);
            object_unroot(w, head);
        }
        head = ring[0];
    }
    world_settle(w);
    uint64_t traces = traces_started(w);
    object_unroot(w, head);
    world_settle(w);
    assert_int_equal(w->tally.freed, w->objects.count);
    assert_int_equal(traces_started(w), traces + 1);
    assert_string_equal(story_end(w), "");
}

static void listing_alone_leaks_cycles_only(void **state)
{
    (void)state;
    struct world *w = world_create((struct world_config){.listing_only = true}, 2);
    uint32_t ring[2], lone = object_new(w, 0), proxy = hold(w, 1, lone);
    make_ring(w, 2, ring, 2);
    object_unroot(w, ring[0]);
    object_unroot(w, lone);
    object_unroot(w, proxy);
    world_settle(w);
    assert_true(is_freed(w, lone));
    assert_false(is_freed(w, ring[0]));
    assert_string_not_equal(story_end(w), "");
}

static void tell_node_1(struct world *w, struct message message, uint64_t word)
{
    message.words = &word;
    message.word_count = message.type == MSG_MARK_GRAY || message.type == MSG_BLACKEN;
    assert_int_equal(collector_receive(w->nodes.at[1]->collector, w->nodes.at[0]->id, &message),
                     RECEIVE_OK);
    node_flush(w->nodes.at[1]);
}

/* An older trace comes by a holder after a newer one, and ends first. The newer one then takes the
 * entry over, and does not come by that holder again. */
static bool newer_trace_blackens_the_entry(uint32_t waived_rules)
{
    struct world *w = story_begin(1, 2, waived_rules);
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    uint64_t object = object_at(w, object_at(w, ring[0])->fields.at[0])->id;
    const struct trace_id older = {100, w->nodes.at[0]->id}, newer = {101, older.node};

    tell_node_1(w, (struct message){.type = MSG_MARK_GRAY, .trace = older}, object);
    tell_node_1(w, (struct message){.type = MSG_MARK_GRAY, .trace = newer}, object);
    tell_node_1(w, (struct message){.type = MSG_MARK_GRAY, .trace = older}, object);
    tell_node_1(w, (struct message){.type = MSG_REMARK_GRAY, .trace = newer, .other = older}, 0);
    tell_node_1(w, (struct message){.type = MSG_SWEEP, .trace = older, .number = OUTCOME_LIVE}, 0);
    uint64_t before = w->tally.messages[MSG_MARK_BLACK];
    tell_node_1(
        w, (struct message){.type = MSG_BLACKEN, .trace = newer, .other = newer, .number = 1}, 1);
    bool blackened = w->tally.messages[MSG_MARK_BLACK] > before;
    world_destroy(w);
    return blackened;
}

static void colour_of_an_open_visit_is_kept(void **state)
{
    (void)state;
    assert_true(newer_trace_blackens_the_entry(0));
    assert_false(newer_trace_blackens_the_entry(RULE_NEWEST_COLOUR_STAYS));
}

/* The back list's hash counts paths, and the false edge gives the entry a second one to its exit.
 * So the simulated heap must not pass for one at rest when that edge comes into view, or goes. */
static void change_false_edge(bool target_dies)
{
    struct world *w = story_begin(1, 2, 0);
    uint32_t ring[2], between = object_new(w, 1), doomed = hold(w, 1, object_new(w, 0));
    make_ring(w, 2, ring, 2);
    uint32_t onward = object_at(w, ring[1])->fields.at[0];
    object_link(w, ring[1], between);
    if (target_dies) {
        object_link(w, between, onward);
        object_set_false_edge(w, between, doomed);
        object_unroot(w, doomed);
    } else {
        object_link(w, ring[1], doomed);
        object_unroot(w, doomed);
        uint32_t middle = object_new(w, 1);
        object_link(w, between, middle);
        object_unroot(w, middle);
        object_set_false_edge(w, middle, onward);
        uint32_t fork = object_new(w, 1);
        object_link(w, fork, onward);
        object_link(w, fork, doomed);
        object_link(w, ring[1], fork);
        object_unlink(w, ring[1], onward);
        object_unroot(w, fork);
        world_settle(w);
    }
    object_unroot(w, between);
    assert_string_equal(story_end(w), "");
}

static void false_edge_that_comes_or_goes_brings_a_new_summary(void **state)
{
    (void)state;
    change_false_edge(true);
    change_false_edge(false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(false_edge_that_comes_or_goes_brings_a_new_summary),
        cmocka_unit_test(colour_of_an_open_visit_is_kept),
        cmocka_unit_test(deletion_restores_vulnerability),
        cmocka_unit_test(losing_a_precursor_restores_eligibility),
        cmocka_unit_test(being_turned_away_restores_eligibility),
        cmocka_unit_test(calls_that_change_nothing_start_no_trace),
        cmocka_unit_test(holders_come_and_go_freely_while_one_stays),
        cmocka_unit_test(suspects_of_one_node_share_a_trace),
        cmocka_unit_test(length_of_a_ring_costs_no_collections),
        cmocka_unit_test(one_trace_reclaims_a_chain_of_cycles),
        cmocka_unit_test(listing_alone_leaks_cycles_only),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
