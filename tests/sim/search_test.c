/* Searches: what they spare, the races that verification has to catch, and what they leave to
 * traces. */
#include <string.h>

#include "collector/search/nearby.h"
#include "sim/story.h"

enum {
    WEB = 120,
    WEB_NODES = 6,
};

static struct world *begin_with(uint32_t nodes, const uint64_t *features, uint32_t feature_count,
                                uint32_t waived_rules)
{
    return world_create((struct world_config){.seed = 1,
                                              .waived_rules = waived_rules,
                                              .feature_sets = features,
                                              .feature_set_count = feature_count,
                                              .log = getenv("DGC_SIM_LOG") ? stdout : NULL},
                        nodes);
}

static struct world *begin(uint32_t nodes, uint32_t waived_rules)
{
    static const uint64_t features = FEATURE_SEARCH;
    return begin_with(nodes, &features, 1, waived_rules);
}

static uint64_t sent(const struct world *w, enum message_type type)
{
    return w->tally.messages[type];
}

static uint64_t times(const struct world *w, enum path path)
{
    return world_tally(w).paths[path];
}

static void collect_everywhere(struct world *w)
{
    for (uint32_t node = 0; node < w->nodes.count; node++) {
        collect(w, node);
        deliver_all(w, HOLD_NOTHING);
    }
}

/* A cycle over the node and the next. Its first object stays rooted. */
static void make_pair(struct world *w, uint32_t node, uint32_t *pair)
{
    pair[0] = object_new(w, node);
    pair[1] = object_new(w, node + 1);
    refer(w, pair[0], pair[1]);
    refer(w, pair[1], pair[0]);
    object_unroot(w, pair[1]);
}

/* ---- What they spare ---- */

static void two_node_cycle_takes_nine_messages(void **state)
{
    (void)state;
    struct world *w = begin(2, 0);
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    object_unroot(w, ring[0]);
    world_settle(w);
    assert_true(is_freed(w, ring[0]) && is_freed(w, ring[1]));
    assert_in_range(tally_messages(&w->tally), 1, 9);
    assert_string_equal(story_end(w), "");
}

/* Each page links to the next and to a far one. Only the first stays rooted. */
static void make_web(struct world *w, uint32_t *pages)
{
    for (uint32_t i = 0; i < WEB; i++)
        pages[i] = object_new(w, i % WEB_NODES);
    for (uint32_t i = 0; i < WEB; i++) {
        refer(w, pages[i], pages[(i + 1) % WEB]);
        refer(w, pages[i], pages[(i * 7 + 3) % WEB]);
    }
    for (uint32_t i = 1; i < WEB; i++)
        object_unroot(w, pages[i]);
    world_settle(w);
}

/* A node of its own holds one page after another, and all collect after each step. Returns the
 * proxy that it is left with. */
static uint32_t walk(struct world *w, const uint32_t *pages, uint32_t place, uint32_t steps)
{
    for (uint32_t step = 1; step <= steps; step++) {
        uint32_t next = hold(w, WEB_NODES, pages[step % WEB]);
        object_unroot(w, place);
        place = next;
        collect_everywhere(w);
    }
    return place;
}

static void reading_a_live_web_starts_nothing(void **state)
{
    (void)state;
    struct world *w = begin(WEB_NODES + 1, 0);
    uint32_t pages[WEB];
    make_web(w, pages);
    uint64_t started = traces_started(w);
    object_unroot(w, walk(w, pages, hold(w, WEB_NODES, pages[0]), 2 * WEB));
    world_settle(w);
    assert_int_equal(traces_started(w), started);

    object_unroot(w, pages[0]);
    assert_string_equal(story_end(w), "");
}

/* Each step of the walker takes away the root that a search would have found. */
static void searches_do_not_follow_the_only_root_around(void **state)
{
    (void)state;
    struct world *w = begin(WEB_NODES + 1, 0);
    uint32_t pages[WEB], ring[2];
    make_web(w, pages);
    uint32_t place = hold(w, WEB_NODES, pages[0]);
    object_unroot(w, pages[0]);
    uint64_t started = traces_started(w);
    place = walk(w, pages, place, WEB);
    assert_true(times(w, PATH_SEARCH_POSTPONED) > 0);
    assert_in_range(traces_started(w) - started, 1, 3 * WEB_NODES);

    /* The clock stands still, so the restraint is still on. */
    for (uint32_t node = 1; node < WEB_NODES; node++) {
        make_pair(w, node - 1, ring);
        object_unroot(w, ring[0]);
        collect_everywhere(w);
        collect_everywhere(w);
        assert_true(is_freed(w, ring[0]) && is_freed(w, ring[1]));
    }
    object_unroot(w, place);
    assert_string_equal(story_end(w), "");
}

static void new_link_under_a_live_entry_costs_no_question(void **state)
{
    (void)state;
    struct world *w = begin(2, 0);
    uint32_t ring[2], leaf = object_new(w, 0);
    make_ring(w, 2, ring, 2);
    world_settle(w);
    uint64_t questions = sent(w, MSG_SEARCH);
    call_next(w, ring[0], keep_it);
    deliver_all(w, HOLD_NOTHING);
    refer(w, ring[1], leaf);
    object_unroot(w, ring[1]);
    object_unroot(w, leaf);
    world_settle(w);
    assert_int_equal(sent(w, MSG_SEARCH), questions);
    assert_string_equal(story_end(w), "");
}

/* With two nodes each link shares an exit with the next cycle, and with four it has its own. */
static void reclaim_chain(uint32_t nodes)
{
    enum {
        LINKS = 10
    };
    struct world *w = begin(nodes, 0);
    uint32_t rings[LINKS][2];
    for (uint32_t i = 0; i < LINKS; i++)
        make_pair(w, 2 * i % nodes, rings[i]);
    for (int i = 1; i < LINKS; i++) {
        refer(w, rings[i - 1][0], rings[i][1]);
        object_unroot(w, rings[i][0]);
    }
    world_settle(w);
    uint64_t grays = sent(w, MSG_MARK_GRAY);
    object_unroot(w, rings[0][0]);
    collect_everywhere(w);
    collect_everywhere(w);
    assert_true(is_freed(w, rings[LINKS - 1][0]) && is_freed(w, rings[LINKS - 1][1]));
    assert_int_equal(sent(w, MSG_MARK_GRAY), grays);
    assert_string_equal(story_end(w), "");
}

static void chain_of_cycles_needs_no_collection_for_each_link(void **state)
{
    (void)state;
    reclaim_chain(2);
    reclaim_chain(4);
}

static void search_reaches_strangers_through_their_hosts(void **state)
{
    (void)state;
    enum {
        NODES = 6
    };
    struct world *w = begin(NODES, 0);
    uint32_t ring[NODES];
    make_ring(w, NODES, ring, NODES);
    world_settle(w);
    object_unroot(w, ring[0]);
    world_settle(w);
    assert_true(is_freed(w, ring[0]));
    assert_int_equal(sent(w, MSG_MARK_GRAY), 0);
    assert_int_equal(w->channels.count, 2 * NODES);
    assert_string_equal(story_end(w), "");
}

/* ---- Races. Node 1 searches a ring of three, and nothing passes between the other two. ---- */

static void deliver_to_and_from_node_1(struct world *w)
{
    for (bool progress = true; progress;)
        progress = deliver_one(w, 1, 0) || deliver_one(w, 0, 1) || deliver_one(w, 1, 2) ||
                   deliver_one(w, 2, 1);
}

static void search_from_node_1(struct world *w, const uint32_t *ring)
{
    for (uint32_t node = 0; node < 3; node++)
        collect(w, node);
    collector_suspect(w->nodes.at[1]->collector, object_at(w, ring[1])->entry);
    node_flush(w->nodes.at[1]);
    deliver_to_and_from_node_1(w);
    oracle_check_safety(w);
}

static void root_is_on_its_way_from_the_host(struct world *w, const uint32_t *ring)
{
    call_send(w, 0, 2, &ring[0], 1, keep_it, 0);
    object_unroot(w, ring[0]);
    search_from_node_1(w, ring);
}

static void root_is_on_its_way_to_the_host(struct world *w, const uint32_t *ring)
{
    for (int i = 0; i < 2; i++) {
        call_next(w, ring[i], keep_it);
        object_unroot(w, ring[i]);
        deliver_all(w, HOLD_NOTHING);
    }
    call_next(w, ring[2], keep_it);
    object_unroot(w, ring[2]);
    search_from_node_1(w, ring);
}

static bool loses_a_live_object(void (*race)(struct world *w, const uint32_t *ring), uint32_t rule)
{
    struct world *w = begin(3, RULE_HEURISTIC | rule);
    uint32_t ring[3];
    make_ring(w, 3, ring, 3);
    race(w, ring);
    assert_true(sent(w, MSG_SEARCH_ANSWER) >= 2);
    bool lost = strstr(w->violation, "is live, but") != NULL;
    assert_true(lost || !has_violation(w));
    world_destroy(w);
    return lost;
}

static void search_sees_a_reference_from_the_host_in_the_timestamps(void **state)
{
    (void)state;
    assert_false(loses_a_live_object(root_is_on_its_way_from_the_host, 0));
    assert_true(
        loses_a_live_object(root_is_on_its_way_from_the_host, RULE_SEARCH_COMPARES_TIMESTAMPS));
}

static void verification_sees_a_call_on_its_way(void **state)
{
    (void)state;
    assert_false(loses_a_live_object(root_is_on_its_way_to_the_host, 0));
    assert_true(loses_a_live_object(root_is_on_its_way_to_the_host, RULE_SEARCH_AWAITS_CALLS));
}

static bool discards_with_a_pipelined_call(bool has_arrived, bool is_declined)
{
    struct world *w = begin(3, RULE_HEURISTIC);
    uint32_t ring[3];
    make_ring(w, 3, ring, 3);
    object_unroot(w, ring[0]);
    const struct node *host = w->nodes.at[0], *caller = w->nodes.at[2];
    struct item target = {ITEM_BROKEN, NO_SLOT};
    struct locator locator;
    assert_true(collector_prepare_send(caller->collector, host->id, &target, 1, &locator));
    collector_commit_send(caller->collector, host->id, &target, 1, &locator);
    if (has_arrived)
        assert_true(is_declined ? collector_decline_reference(host->collector, caller->id, &locator)
                                : collector_receive_references(host->collector, caller->id,
                                                               &locator, 1, &target));
    search_from_node_1(w, ring);
    bool discarded = sent(w, MSG_DISCARD) > 0;
    world_destroy(w);
    return discarded;
}

/* Such a call names no object, so only its broken target shows that it is on its way. */
static void verification_sees_a_pipelined_call_on_its_way(void **state)
{
    (void)state;
    assert_false(discards_with_a_pipelined_call(false, false));
    assert_true(discards_with_a_pipelined_call(true, false));
    assert_true(discards_with_a_pipelined_call(true, true));
}

/* ---- What they leave to traces ---- */

static void assert_a_trace_finishes(struct world *w, uint32_t last_root)
{
    world_settle(w);
    oracle_check_rest(w);
    uint64_t left = times(w, PATH_SEARCH_LEFT_TO_TRACE);
    object_unroot(w, last_root);
    world_settle(w);
    assert_true(times(w, PATH_SEARCH_LEFT_TO_TRACE) > left);
    assert_string_equal(story_end(w), "");
}

static void released_node_is_not_asked(void **state)
{
    (void)state;
    static const uint64_t features[] = {FEATURE_SEARCH, FEATURE_SEARCH, RELEASED};
    struct world *w = begin_with(3, features, 3, 0);
    uint32_t ring[3];
    make_ring(w, 3, ring, 3);
    assert_a_trace_finishes(w, ring[0]);
}

static void long_ring_is_left_to_a_trace(void **state)
{
    (void)state;
    struct world *w = begin(3, 0);
    uint32_t ring[99];
    make_ring(w, 3, ring, 99);
    assert_a_trace_finishes(w, ring[0]);
}

/* The spokes are on a cycle with the hub, and the last of them is rooted. Then that root goes. */
static void make_wheel(uint32_t spoke_nodes, uint32_t spokes)
{
    struct world *w = begin(1 + spoke_nodes, 0);
    uint32_t hub = object_new(w, 0), spoke = NOTHING;
    for (uint32_t i = 0; i < spokes; i++) {
        if (spoke != NOTHING)
            object_unroot(w, spoke);
        spoke = object_new(w, 1 + i % spoke_nodes);
        refer(w, spoke, hub);
        refer(w, hub, spoke);
    }
    uint32_t outsider = world_add_node(w), root = hold(w, outsider, spoke);
    object_unroot(w, spoke);
    object_unroot(w, hub);
    assert_a_trace_finishes(w, root);
}

static void holders_and_precursors_that_are_left_out_may_be_live(void **state)
{
    (void)state;
    make_wheel(40, 40);
    make_wheel(1, 40);
    make_wheel(1, 400);
}

static void round_with_a_silent_holder_is_given_up(void **state)
{
    (void)state;
    struct world *w = begin(3, 0);
    uint32_t ring[2], first = object_new(w, 0), second = object_new(w, 2);
    make_ring(w, 2, ring, 2);
    refer(w, first, second);
    refer(w, second, first);
    object_unroot(w, second);
    world_settle(w);

    object_unroot(w, ring[0]);
    object_unroot(w, first);
    collect(w, 0);
    deliver_to_and_from_node_1(w);
    assert_int_equal(times(w, PATH_SEARCH_TIMED_OUT), 0);
    world_advance_time(w, w->nodes.at[0]->deadline);
    node_flush(w->nodes.at[0]);
    assert_int_equal(times(w, PATH_SEARCH_TIMED_OUT), 1);
    assert_true(sent(w, MSG_MARK_GRAY) > 0);
    assert_string_equal(story_end(w), "");
}

/* ---- Checks that others usually cover for ---- */

/* A cycle on nodes 0 and 1 has just died, and its search has got as far as the held type. */
static struct world *search_pair(uint32_t *pair, uint32_t held_type)
{
    struct world *w = begin(2, 0);
    make_pair(w, 0, pair);
    world_settle(w);
    object_unroot(w, pair[0]);
    collect(w, 0);
    deliver_all(w, held_type);
    return w;
}

static void exit_that_was_used_fails_verification(void **state)
{
    (void)state;
    uint32_t pair[2];
    struct world *w = search_pair(pair, MSG_VERIFY);
    const struct item exit = {ITEM_EXIT, object_at(w, object_at(w, pair[1])->fields.at[0])->exit};
    collector_pin(w->nodes.at[1]->collector, exit);
    collector_unpin(w->nodes.at[1]->collector, exit);
    next_message(w, 0, 1, MSG_VERIFY);
    deliver_one(w, 0, 1);
    next_message(w, 1, 0, MSG_SEARCH_REFUSED);
    assert_string_equal(story_end(w), "");
}

/* A lack of memory breaks off the reading in the same way. */
static void answer_that_cannot_be_read_ends_the_search(void **state)
{
    (void)state;
    uint32_t pair[2];
    struct world *w = search_pair(pair, MSG_SEARCH_ANSWER);
    uint64_t wasted = collector_stats(w->nodes.at[0]->collector).traces_wasted;
    struct message answer = *next_message(w, 1, 0, MSG_SEARCH_ANSWER);
    answer.word_count--;
    forge(w, 1, 0, &answer);
    node_flush(w->nodes.at[0]);
    assert_int_equal(times(w, PATH_SEARCH_LEFT_TO_TRACE), 1);
    assert_int_equal(collector_stats(w->nodes.at[0]->collector).traces_wasted, wasted + 1);
    assert_string_equal(story_end(w), "");
}

static void ring_that_is_longer_than_a_route_is_traced_at_once(void **state)
{
    (void)state;
    enum {
        NODES = 20
    };
    struct world *w = begin(NODES, 0);
    uint32_t ring[NODES];
    make_ring(w, NODES, ring, NODES);
    world_settle(w);
    object_unroot(w, ring[0]);
    world_settle(w);
    assert_true(times(w, PATH_SEARCH_LEFT_TO_TRACE) > 0);
    assert_int_equal(times(w, PATH_SEARCH_TIMED_OUT), 0);
    assert_string_equal(story_end(w), "");
}

/* Its stack has room only for so many steps. */
static void walk_stops_among_many_hubs(void **state)
{
    (void)state;
    enum {
        HUBS = 300
    };
    struct world *w = begin(2, 0);
    uint32_t top = object_new(w, 0), shared = object_new(w, 1);
    for (int i = 0; i < HUBS; i++) {
        uint32_t hub = object_new(w, 0);
        refer(w, top, hub);
        refer(w, hub, shared);
        refer(w, hub, object_new(w, 1));
        object_unroot(w, hub);
    }
    hold(w, 1, top);
    object_unroot(w, top);
    world_settle(w);
    struct collector *collector = w->nodes.at[0]->collector;
    collector->effort = HUBS;
    assert_true(nearby_exits(collector, 0).is_partial);
    assert_true(collector->effort > 0);
    assert_string_equal(story_end(w), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_node_cycle_takes_nine_messages),
        cmocka_unit_test(reading_a_live_web_starts_nothing),
        cmocka_unit_test(searches_do_not_follow_the_only_root_around),
        cmocka_unit_test(new_link_under_a_live_entry_costs_no_question),
        cmocka_unit_test(chain_of_cycles_needs_no_collection_for_each_link),
        cmocka_unit_test(search_reaches_strangers_through_their_hosts),
        cmocka_unit_test(search_sees_a_reference_from_the_host_in_the_timestamps),
        cmocka_unit_test(verification_sees_a_call_on_its_way),
        cmocka_unit_test(verification_sees_a_pipelined_call_on_its_way),
        cmocka_unit_test(released_node_is_not_asked),
        cmocka_unit_test(long_ring_is_left_to_a_trace),
        cmocka_unit_test(holders_and_precursors_that_are_left_out_may_be_live),
        cmocka_unit_test(round_with_a_silent_holder_is_given_up),
        cmocka_unit_test(exit_that_was_used_fails_verification),
        cmocka_unit_test(answer_that_cannot_be_read_ends_the_search),
        cmocka_unit_test(ring_that_is_longer_than_a_route_is_traced_at_once),
        cmocka_unit_test(walk_stops_among_many_hubs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
