/* Nested groups: they take few rounds and few sessions, and fall back on the paper's protocol for
 * nodes without the feature and for faults. */
#include "collector/group/group.h"
#include "sim/story.h"

enum {
    FEW = 6,
    MANY = 256,
    SCHEDULES = 2,
};

static struct world *begin(uint64_t seed, uint32_t nodes, uint32_t most_children,
                           uint32_t released_nodes)
{
    static uint64_t features[MANY];
    for (uint32_t node = 0; node < nodes; node++)
        features[node] = node < FEW && (released_nodes >> node & 1)
                             ? RELEASED
                             : FEATURE_NESTED_GROUPS | FEATURE_HIGH;
    return world_create((struct world_config){.seed = seed,
                                              .most_children = most_children,
                                              .feature_sets = features,
                                              .feature_set_count = nodes},
                        nodes);
}

/* One object on each node, with links to those 1, 2, 4... nodes on. All start a trace at once. */
static void make_web(struct world *w, uint32_t links)
{
    uint32_t objects[MANY], nodes = w->nodes.count;
    for (uint32_t node = 0; node < nodes; node++)
        objects[node] = object_new(w, node);
    for (uint32_t link = 0; link < links; link++)
        for (uint32_t node = 0; node < nodes; node++)
            refer(w, objects[node], objects[(node + (1U << link)) % nodes]);
    for (uint32_t node = 0; node < nodes; node++) {
        object_unroot(w, objects[node]);
        collect(w, node);
    }
}

/* Every message takes one round. Returns how many pass until none is left. */
static uint32_t deliver_in_rounds(struct world *w)
{
    for (uint32_t rounds = 0;; rounds++) {
        VEC(struct channel *) due = {0};
        VEC_EACH (channel, &w->channels)
            for (uint32_t i = 0; i < (*channel)->length; i++)
                append(&due, *channel);
        if (due.count == 0)
            return rounds;
        VEC_EACH (channel, &due)
            deliver_one(w, (*channel)->from, (*channel)->to);
        vec_free(&due);
    }
}

struct costs {
    uint32_t rounds, largest_group, most_peers;
    uint64_t traces_named;
    struct tally tally;
};

static void add_up(struct world *w, uint32_t from, uint32_t to, const struct message *message)
{
    (void)to;
    struct costs *costs = w->observer;
    const struct collector *sender = w->nodes.at[from]->collector;
    const struct trace *trace = trace_find(sender, message->other);
    costs->traces_named += message->trace_count;
    if (costs->most_peers < sender->peers.count)
        costs->most_peers = sender->peers.count;
    if (trace && costs->largest_group < trace->group.count)
        costs->largest_group = trace->group.count;
}

static struct costs collect_web(struct world *w, uint32_t links)
{
    struct costs costs = {0};
    w->observer = &costs;
    w->on_send = add_up;
    make_web(w, links);
    costs.rounds = deliver_in_rounds(w);
    world_settle(w);
    costs.tally = world_tally(w);
    assert_string_equal(story_end(w), "");
    return costs;
}

/* A flat group takes ten rounds for each member, and names all members to each. */
static void wide_group_takes_few_rounds_bytes_and_sessions(void **state)
{
    (void)state;
    for (uint32_t links = 1; links <= 7; links += 6) {
        struct costs costs = collect_web(begin(1, MANY, 4, 0), links);
        assert_int_equal(costs.largest_group, MANY);
        assert_in_range(costs.rounds, 1, MANY / 2);
        assert_in_range(costs.traces_named, 1, MANY * MANY / 2);
        assert_in_range(costs.most_peers, 1, MANY / 4);
        assert_int_equal(costs.tally.messages[MSG_NESTED], MANY - 1);
        assert_int_equal(costs.tally.messages[MSG_GONE], 0);
    }
}

static void every_mix_of_releases_collects_in_one_group(void **state)
{
    (void)state;
    uint64_t flattened = 0;
    for (uint32_t released = 0; released < 1U << FEW; released++) {
        struct costs costs = collect_web(begin(released, FEW, 1, released), 2);
        assert_int_equal(costs.largest_group, FEW);
        assert_int_equal(costs.tally.paths[PATH_RETRY], 0);
        assert_int_equal(costs.tally.messages[MSG_TOKEN] > 0, released != 0);
        flattened += costs.tally.paths[PATH_GROUP_FLATTENED];
    }
    assert_true(flattened > 0);
}

static struct tally strike_after_every_step(void (*fault)(struct world *, uint32_t),
                                            uint32_t released_nodes)
{
    struct tally total = {0};
    for (uint32_t run = 0; run < SCHEDULES * FEW; run++) {
        for (uint32_t steps = 0, taken = 0; taken + 1 >= steps; steps++) {
            struct world *w = begin(run / FEW, FEW, 1 + run / FEW, released_nodes);
            make_web(w, 2);
            taken = 0;
            while (taken < steps && world_step(w))
                taken++;
            fault(w, run % FEW);
            world_settle(w);
            struct tally tally = world_tally(w);
            tally_add(&total, &tally);
            const char *violation = story_end(w);
            if (violation[0])
                fail_msg("run %u, fault after %u steps: %s", run, steps, violation);
        }
    }
    return total;
}

static void crash_at_any_step_flattens_the_group_and_no_patience_runs_out(void **state)
{
    (void)state;
    for (uint32_t released_nodes = 0; released_nodes <= 1; released_nodes++) {
        struct tally total = strike_after_every_step(world_crash, released_nodes);
        assert_int_equal(total.paths[PATH_GAVE_UP], 0);
        assert_true(total.paths[PATH_GROUP_FLATTENED] > 0 && total.paths[PATH_ORPHANED] > 0);
        assert_true(total.paths[PATH_BLACK_RESTARTED] > 0);
    }
}

static void doubt_next_node(struct world *w, uint32_t node)
{
    network_false_alarm(w, node, (node + 1) % FEW);
}

static void false_alarm_at_any_step_is_survived(void **state)
{
    (void)state;
    assert_true(strike_after_every_step(doubt_next_node, 0).paths[PATH_GROUP_FLATTENED] > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wide_group_takes_few_rounds_bytes_and_sessions),
        cmocka_unit_test(every_mix_of_releases_collects_in_one_group),
        cmocka_unit_test(crash_at_any_step_flattens_the_group_and_no_patience_runs_out),
        cmocka_unit_test(false_alarm_at_any_step_is_survived),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
