/* Large graphs: their work comes in slices, and a tally stands in for their reports. */
#include "sim/story.h"

enum {
    OBJECTS = 2 * DEFAULT_LEAST_TALLIED,
    EFFORT = 50,
};

struct traffic {
    uint32_t longest_list;
    uint64_t report_words;
};

static void watch_traffic(struct world *w, uint32_t from, uint32_t to,
                          const struct message *message)
{
    (void)from, (void)to;
    struct traffic *traffic = w->observer;
    if (message->type >= MSG_MARK_BLACK && message->word_count > traffic->longest_list)
        traffic->longest_list = message->word_count;
    if (message->type == MSG_REACHABILITY)
        traffic->report_words += message->word_count;
}

/* Returns a rooted object on node 0 that points at each of many two-node cycles. */
static uint32_t make_cycles(struct world *w, uint32_t *one_of_them)
{
    uint32_t root = object_new(w, 0), cycle[2];
    for (uint32_t i = 0; i < OBJECTS / 2; i++) {
        make_ring(w, 2, cycle, 2);
        object_link(w, root, cycle[0]);
        object_unroot(w, cycle[0]);
    }
    *one_of_them = cycle[1];
    return root;
}

struct findings {
    struct traffic traffic;
    struct tally tally;
};

static struct findings reclaim_cycles(uint32_t effort, bool keeps_one)
{
    struct findings found = {0};
    struct world *w = story_begin(1, 3, 0);
    uint32_t kept, root = make_cycles(w, &kept);
    if (keeps_one)
        hold(w, 2, kept);
    world_settle(w);

    w->effort = effort;
    w->observer = &found.traffic;
    w->on_send = watch_traffic;
    object_unroot(w, root);
    world_settle(w);
    found.tally = world_tally(w);
    assert_int_equal(is_freed(w, kept), !keeps_one);
    assert_string_equal(story_end(w), "");
    return found;
}

/* A slice sends what it has made, so its messages show how much it did. */
static void no_flush_does_more_than_its_effort(void **state)
{
    (void)state;
    const uint32_t words_per_item = 5;
    assert_in_range(reclaim_cycles(EFFORT, true).traffic.longest_list, 1, words_per_item * EFFORT);
    assert_true(reclaim_cycles(ANY_EFFORT, true).traffic.longest_list >= OBJECTS / 2);
}

static void graph_that_is_all_garbage_is_only_tallied(void **state)
{
    (void)state;
    struct findings found = reclaim_cycles(EFFORT, false);
    assert_int_equal(found.tally.paths[PATH_TALLY_BALANCED], 1);
    assert_in_range(found.traffic.report_words, 1, 10);
}

static void one_live_cycle_brings_the_full_reports(void **state)
{
    (void)state;
    struct findings found = reclaim_cycles(EFFORT, true);
    assert_int_equal(found.tally.paths[PATH_TALLY_FAILED], 1);
    assert_true(found.traffic.report_words > OBJECTS);
}

static void stream_of_summaries_does_not_starve_the_inbox(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 2, 0);
    struct node *busy = w->nodes.at[1];
    uint32_t kept, root = make_cycles(w, &kept);
    world_settle(w);
    w->effort = EFFORT;
    object_unroot(w, root);
    collect(w, 0);
    while (w->nodes.at[0]->needs_flush)
        node_flush(w->nodes.at[0]);
    while (network_deliver(w, channel_between(w, 0, 1))) {
    }

    uint64_t before = collector_stats(busy->collector).summaries;
    struct channel *back = channel_between(w, 1, 0);
    for (int flushes = 0; back->length < OBJECTS / 2 / EFFORT / 2; flushes++) {
        assert_in_range(flushes, 0, 100000);
        busy->summary_outdated = true;
        if (flushes % 100 == 0)
            collect(w, 1);
        node_flush(busy);
    }
    assert_in_range(collector_stats(busy->collector).summaries - before, 1, 2);
    assert_string_equal(story_end(w), "");
}

static void spoil_report(struct channel *channel)
{
    for (struct packet *packet = channel->first; packet; packet = packet->next)
        if (packet->kind == PACKET_MESSAGE && packet->message.type == MSG_REACHABILITY)
            *(uint64_t *)packet->message.words = UINT64_MAX;
}

static void trace_with_a_malformed_report_is_repeated(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 2, 0);
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    object_unroot(w, ring[0]);
    collect(w, 0);
    deliver_all(w, MSG_REACHABILITY);
    spoil_report(channel_between(w, 1, 0));
    deliver_all(w, HOLD_NOTHING);
    assert_int_equal(collector_stats(w->nodes.at[0]->collector).traces_aborted, 1);
    assert_string_equal(story_end(w), "");
}

/* The barrier visits every item, which must not happen for each read of a weak link. */
static void weak_link_barrier_works_once_for_each_collection(void **state)
{
    (void)state;
    struct world *w = story_begin(1, 2, 0);
    struct node *node = w->nodes.at[1];
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    for (int collection = 0; collection < 2; collection++) {
        world_settle(w);
        collector_touch_all(node->collector);
        assert_true(node->summary_outdated);
        node->summary_outdated = false;
        collector_touch_all(node->collector);
        assert_false(node->summary_outdated);
        node->summary_outdated = true;
        collect(w, 1);
    }
    assert_string_equal(story_end(w), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_flush_does_more_than_its_effort),
        cmocka_unit_test(graph_that_is_all_garbage_is_only_tallied),
        cmocka_unit_test(one_live_cycle_brings_the_full_reports),
        cmocka_unit_test(stream_of_summaries_does_not_starve_the_inbox),
        cmocka_unit_test(trace_with_a_malformed_report_is_repeated),
        cmocka_unit_test(weak_link_barrier_works_once_for_each_collection),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
