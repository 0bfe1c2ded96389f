/* Nested groups: they take few rounds and few sessions, and fall back on the paper's protocol for
 * nodes without the feature and for faults. */
#include "collector/group/group.h"
#include "sim/story.h"
#include "unit/random.h"

enum {
    FEW = 6,
    MANY = 256,
    SCHEDULES = 300,
    STORMS = 3000,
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
        flattened += costs.tally.messages[MSG_FLATTEN];
    }
    assert_true(flattened > 0);
}

/* A member that took another's entries for outsiders' would find them live. */
static void members_need_not_know_of_each_other(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= SCHEDULES; seed++) {
        struct world *w = begin(seed, 2 * FEW, 1, 0);
        make_web(w, 2);
        while (w->tally.messages[MSG_SWEEP] == 0)
            assert_true(world_step(w));
        assert_int_equal(world_tally(w).paths[PATH_GROUP_ALL_GARBAGE], 1);
        assert_string_equal(story_end(w), "");
    }
}

/* `laps` has a bit for each node that has had a lap, or mark black, since the last join. */
static void note_stage(struct world *w, uint32_t from, uint32_t to, const struct message *message)
{
    (void)from;
    uint32_t *laps = w->observer;
    if (message->type == MSG_NESTED)
        *laps = 0;
    if (message->type == MSG_NEXT_STAGE && message->words[0] <= STAGE_BLACK)
        *laps |= 1U << to;
    if (message->type == MSG_NEXT_STAGE && message->words[0] == STAGE_SWEEP)
        assert_true(*laps >> to & 1);
}

/* The last node holds each object of a ring, whose traces start one after another. */
static void mark_black_is_skipped_only_after_a_lap_of_the_final_group(void **state)
{
    (void)state;
    uint64_t skips = 0;
    for (uint64_t seed = 1; seed <= SCHEDULES; seed++) {
        struct world *w = begin(seed, 4, 0, 0);
        uint32_t ring[3], laps = 0;
        for (uint32_t node = 0; node < 3; node++)
            hold(w, 3, ring[node] = object_new(w, node));
        for (uint32_t node = 0; node < 3; node++)
            refer(w, ring[node], ring[(node + 1) % 3]);
        w->observer = &laps;
        w->on_send = note_stage;
        for (uint32_t node = 0; node < 3; node++) {
            object_unroot(w, ring[node]);
            collect(w, node);
            for (uint32_t steps = node * (uint32_t)(seed % 60); steps > 0; steps--)
                world_step(w);
        }
        world_settle(w);
        skips += w->tally.messages[MSG_NEXT_STAGE] > 0 && w->tally.messages[MSG_BLACKEN] == 0;
        assert_string_equal(story_end(w), "");
    }
    assert_true(skips > 0);
}

/* ---- Messages that only several faults together bring about ---- */

static struct node *node_of(const struct world *w, struct trace_id trace)
{
    return w->nodes.at[map_get(&w->node_numbers, trace.node)];
}

/* Runs a new world until a trace has a parent and is in the stage. */
static struct trace *find_child(struct world **w, enum stage stage)
{
    make_web(*w = begin(1, FEW, 0, 0), 1);
    while (world_step(*w))
        VEC_EACH (node, &(*w)->nodes)
            VEC_EACH (trace, &(*node)->collector->traces)
                if (has_parent(*trace) && (*trace)->stage == stage)
                    return *trace;
    abort();
}

/* The test speaks for the sender. Returns whether the trace goes on. */
static bool survives(struct world *w, const struct trace *trace, struct trace_id sender,
                     struct message message)
{
    struct node *node = node_of(w, trace->id);
    message.trace = trace->id;
    message.other = sender;
    assert_int_equal(collector_receive(node->collector, sender.node, &message), RECEIVE_OK);
    node_flush(node);
    return trace_find(node->collector, message.trace) != NULL;
}

static struct message flattening(const trace_set *list)
{
    static const uint64_t stage = STAGE_GRAY;
    return MESSAGE(MSG_FLATTEN, .number = 99, TRACES(list), .words = &stage, .word_count = 1,
                   .features = FEATURE_HIGH);
}

static void trace_ends_if_its_group_is_not_what_the_sender_takes_it_for(void **state)
{
    (void)state;
    enum {
        LIST_LACKS_PARENT,
        PAST_MARK_GRAY,
        NOT_FLAT,
        FLATTENED_TWICE,
        IN_OTHER_GROUP,
        CASES
    };
    for (int i = 0; i < CASES; i++) {
        struct world *w;
        struct trace *trace = find_child(&w, i == PAST_MARK_GRAY ? STAGE_BLACK : STAGE_GRAY);
        struct trace_id sender = trace->nest.parent;
        const trace_set alone = {&trace->id, 1, 1};
        const struct message flatten = flattening(i == LIST_LACKS_PARENT ? &alone : &trace->group);
        const struct message claim =
            MESSAGE(i == NOT_FLAT ? MSG_GROUP_INSTALL : MSG_FAULT_SET, .number = 1, WORDS(0));
        w->disturbed = true;
        if (i >= FLATTENED_TWICE)
            assert_true(survives(w, trace, sender, flatten));
        sender.serial += i == IN_OTHER_GROUP;
        assert_false(
            survives(w, trace, sender, i == NOT_FLAT || i == IN_OTHER_GROUP ? claim : flatten));
        assert_string_equal(story_end(w), "");
    }
}

static void flat_member_takes_no_orders_from_its_former_parent(void **state)
{
    (void)state;
    struct world *w;
    struct trace *trace = find_child(&w, STAGE_GRAY);
    struct trace_id parent = trace->nest.parent;
    w->disturbed = true;
    assert_true(survives(w, trace, parent, flattening(&trace->group)));
    assert_true(survives(w, trace, parent, MESSAGE(MSG_REOPEN)));
    assert_true(survives(w, trace, parent, MESSAGE(MSG_NESTED, .number = 1)));
    assert_false(has_parent(trace) || trace->nest.echoes_owed > 0);
    assert_int_equal(w->tally.messages[MSG_ALARM], 1);
    world_destroy(w);
}

static void dismissal_after_a_promise_raises_one_alarm(void **state)
{
    (void)state;
    struct world *w;
    struct trace *trace = find_child(&w, STAGE_GRAY);
    struct trace_id met = trace->dependents.at[0].trace;
    assert_true(trace->dependents.at[0].promised);
    for (int times = 0; times < 2; times++)
        assert_true(survives(w, trace, met, MESSAGE(MSG_MERGE_REQUEST_ACK)));
    assert_int_equal(w->tally.messages[MSG_ALARM], 1);
    world_destroy(w);
}

/* Its leader would wait for the failed trace, and nothing would raise the alarm. */
static void requester_that_has_failed_gets_no_promise(void **state)
{
    (void)state;
    struct world *w;
    struct trace *trace = find_child(&w, STAGE_GRAY);
    const struct trace_id stranger = {99, trace->nest.parent.node};
    const struct message request =
        MESSAGE(MSG_MERGE_REQUEST, .trace = trace->id, .other = stranger);
    collector_receive(node_of(w, trace->id)->collector, stranger.node, &request);
    uint64_t answers = w->tally.messages[MSG_MERGE_REQUEST_ACK];
    assert_true(survives(w, trace, stranger, MESSAGE(MSG_GONE, .number = GONE_ENDED)));
    assert_int_equal(w->tally.messages[MSG_MERGE_REQUEST_ACK], answers);
    assert_string_equal(story_end(w), "");
}

/* A lone trace is invited by one on a node whose answer is slow. */
static void leader_neither_goes_on_nor_flattens_while_it_is_joining(void **state)
{
    (void)state;
    struct world *w = begin(1, 3, 0, 0);
    uint32_t ring[2];
    make_ring(w, 2, ring, 2);
    world_settle(w);
    object_unroot(w, ring[0]);
    collect(w, 0);
    const struct trace *trace = w->nodes.at[0]->collector->traces.at[0];
    const struct trace_id older = {0, w->nodes.at[2]->id};
    assert_true(survives(w, trace, older, MESSAGE(MSG_JOIN_REQUEST, ONE_TRACE(older))));
    deliver_all(w, MSG_JOIN);
    assert_int_equal(collector_stats(w->nodes.at[0]->collector).open_traces, 1);
    assert_true(survives(w, trace, older, MESSAGE(MSG_ALARM)));
    assert_true(is_nested(trace) && trace->stage == STAGE_GRAY);
    w->disturbed = true;
    assert_string_equal(story_end(w), "");
}

static void only_other_members_are_correspondents(void **state)
{
    (void)state;
    struct trace_id ids[] = {{1, 7}, {2, 8}, {3, 8}, {4, 9}};
    struct collector collector = {0};
    struct evidence *evidence = evidence_create(&collector, ids[0], &(trace_set){ids, 3, 3});
    static const uint32_t places[] = {NONE, 0, 1, NONE};
    for (int i = 0; i < 8; i++)
        assert_int_equal(evidence_obtain_correspondent(evidence, ids[i % 4]), places[i % 4]);
    evidence_free(evidence);
}

/* ---- Storms: traces that start at any time, and crashes that come as their group changes ---- */

static void note_change(struct world *w, uint32_t from, uint32_t to, const struct message *message)
{
    uint32_t type = message->type, odds = type == MSG_FLATTEN || type == MSG_NEST ? 20 : 4;
    const struct trace *sender = trace_find(w->nodes.at[from]->collector, message->other);
    if (type == MSG_FAULT_SET || (type == MSG_JOIN && (message->features & FEATURE_NESTED_GROUPS)))
        assert_int_equal(is_nested(sender), type == MSG_JOIN);
    if (type >= MSG_JOIN && random_percent(&w->random, odds))
        *(uint32_t *)w->observer = random_percent(&w->random, 50) ? from : to;
}

static void run_amid_crashes(struct world *w, uint32_t steps, uint32_t *crashes)
{
    uint32_t *victim = w->observer;
    while (steps-- > 0 && !has_violation(w) && world_step(w)) {
        if (*victim != NOTHING && is_up(w, *victim) && *crashes > 0) {
            world_crash(w, *victim);
            --*crashes;
        }
        *victim = NOTHING;
    }
}

static struct tally storm(uint64_t seed, uint32_t crashes)
{
    uint64_t random = seed;
    uint32_t nodes = FEW + random_below(&random, 10), objects[MANY], victim = NOTHING;
    struct world *w = begin(seed, nodes, 1 + random_below(&random, 3), random_below(&random, 2));
    w->observer = &victim;
    for (uint32_t node = 0; node < nodes; node++)
        objects[node] = object_new(w, node);
    for (uint32_t node = 0; node < nodes; node++)
        for (uint32_t links = 1 + random_below(&random, 2); links > 0; links--)
            refer(w, objects[node], objects[(node + 1 + random_below(&random, nodes - 1)) % nodes]);
    if (random_percent(&random, 30))
        hold(w, 0, objects[1]);

    w->on_send = note_change;
    uint32_t pause = random_below(&random, 30);
    for (uint32_t node = 0; node < nodes; node++) {
        if (is_up(w, node))
            object_unroot(w, objects[node]);
        run_amid_crashes(w, pause, &crashes);
    }
    run_amid_crashes(w, MANY * MANY, &crashes);
    world_settle(w);
    struct tally tally = world_tally(w);
    const char *violation = story_end(w);
    if (violation[0] || tally.paths[PATH_GAVE_UP] > 0)
        fail_msg("storm %u: %s", (unsigned)seed, violation[0] ? violation : "a trace gave up");
    return tally;
}

static void with_no_fault_no_trace_is_cut_short(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= STORMS / 3; seed++)
        assert_int_equal(storm(seed, 0).paths[PATH_RETRY], 0);
}

static void crashes_in_a_row_are_recovered_from(void **state)
{
    (void)state;
    struct tally total = {0};
    for (uint64_t seed = 1; seed <= STORMS; seed++) {
        struct tally tally = storm(seed, 1 + (uint32_t)(seed % 3));
        tally_add(&total, &tally);
    }
    assert_true(total.paths[PATH_ORPHANED] > 0 && total.paths[PATH_BLACK_RESTARTED] > 0);
    /* Members that still have their parent nearly always go on. */
    assert_in_range(total.paths[PATH_FLATTENING_MISSED], 1, total.paths[PATH_ORPHANED] / 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wide_group_takes_few_rounds_bytes_and_sessions),
        cmocka_unit_test(every_mix_of_releases_collects_in_one_group),
        cmocka_unit_test(members_need_not_know_of_each_other),
        cmocka_unit_test(mark_black_is_skipped_only_after_a_lap_of_the_final_group),
        cmocka_unit_test(trace_ends_if_its_group_is_not_what_the_sender_takes_it_for),
        cmocka_unit_test(flat_member_takes_no_orders_from_its_former_parent),
        cmocka_unit_test(dismissal_after_a_promise_raises_one_alarm),
        cmocka_unit_test(requester_that_has_failed_gets_no_promise),
        cmocka_unit_test(leader_neither_goes_on_nor_flattens_while_it_is_joining),
        cmocka_unit_test(only_other_members_are_correspondents),
        cmocka_unit_test(with_no_fault_no_trace_is_cut_short),
        cmocka_unit_test(crashes_in_a_row_are_recovered_from),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
