/* Each seed first draws its own mix of actions, faults and delays. That reaches corners which one
 * average mix would not. */
#include "sim/random_run.h"

#include <string.h>

#include "collector/inspect.h"
#include "sim/random_program.h"
#include "unit/random.h"

enum fault {
    FAULT_CRASH,
    FAULT_MANY_CRASHES,
    FAULT_RESTART, /* a new incarnation; the last of the kinds that every node sees alike */
    FAULT_FENCE,
    FAULT_FALSE_ALARM,
    FAULT_PARTITION,
    FAULT_OUTAGE,
    FAULT_HEAL,
    FAULT_COUNT
};

enum {
    FEATURE_SETS = 16
};

struct plan {
    uint32_t node_count, rounds;
    uint32_t action_weights[ACTION_COUNT], fault_weights[FAULT_COUNT];
    uint32_t action_percent;
    uint32_t suspicion_percent;  /* needless traces, which make races with the mutator likelier */
    uint32_t fault_per_thousand; /* steps */
    uint32_t faults_left;
    uint32_t allocation_failure_percent;
    uint64_t patience_ms;
    uint32_t least_tallied;
    uint64_t feature_sets[FEATURE_SETS];
    bool only_crashes;
    bool strike_groups; /* aim faults at nodes that are in the middle of a merge */
    uint32_t group_member;
};

static uint32_t pick(uint64_t *random, const uint32_t *choices, uint32_t count)
{
    return choices[random_below(random, count)];
}

#define PICK(random, ...)                                                                          \
    pick(random, (const uint32_t[]){__VA_ARGS__},                                                  \
         sizeof((const uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t))

static uint32_t weighted(uint64_t *random, const uint32_t *weights, uint32_t count)
{
    uint32_t total = 0, choice = 0;
    for (uint32_t i = 0; i < count; i++)
        total += weights[i];
    for (uint32_t point = random_below(random, total); point >= weights[choice]; choice++)
        point -= weights[choice];
    return choice;
}

static void plan_faults(struct plan *plan, uint64_t *random)
{
    plan->only_crashes = random_percent(random, 40);
    for (int fault = 0; fault < (plan->only_crashes ? FAULT_RESTART + 1 : FAULT_COUNT); fault++)
        plan->fault_weights[fault] = PICK(random, 0, 1, 4);
    plan->fault_weights[plan->only_crashes ? FAULT_CRASH : FAULT_FALSE_ALARM]++;
    plan->fault_per_thousand = PICK(random, 2, 5, 15, 40);
    plan->faults_left = PICK(random, 1, 2, 4, 12);
    plan->strike_groups = random_percent(random, 50);
    if (!plan->only_crashes) {
        plan->allocation_failure_percent = PICK(random, 0, 0, 0, 0, 2, 10);
        plan->patience_ms = PICK(random, 0, 0, 0, 60);
    }
}

static void plan_releases(struct plan *plan, uint64_t *random)
{
    static const uint64_t lesser[] = {RELEASED, RELEASED, FEATURE_LOW, FEATURE_HIGH};
    uint32_t lesser_percent = PICK(random, 0, 10, 30, 60);
    for (int i = 0; i < FEATURE_SETS; i++)
        plan->feature_sets[i] = random_percent(random, lesser_percent)
                                    ? lesser[random_below(random, 4)]
                                    : BOTH_FEATURES;
}

static struct plan draw_plan(uint64_t seed, bool faults)
{
    uint64_t random = seed;
    uint32_t most_nodes = random_percent(&random, 3) ? 64 : PICK(&random, 3, 4, 6, 8, 12);
    struct plan plan = {.node_count = 2 + random_below(&random, most_nodes - 1)};
    plan.rounds = 1 + random_below(&random, 3);
    plan.action_percent = PICK(&random, 3, 8, 20, 50);
    plan.suspicion_percent = PICK(&random, 0, 0, 0, 3, 15);
    plan.least_tallied = PICK(&random, 0, 1);
    plan.group_member = NOTHING;
    for (int action = 0; action < ACTION_COUNT; action++)
        plan.action_weights[action] = PICK(&random, 0, 1, 1, 3, 10);
    plan.action_weights[ACTION_BUILD_RING] = PICK(&random, 1, 1, 3);
    if (faults)
        plan_faults(&plan, &random);
    plan_releases(&plan, &random);
    return plan;
}

/* ---- Faults ---- */

static void cut_off(struct world *w, uint32_t node, uint32_t percent)
{
    for (uint32_t peer = 0; peer < w->nodes.count; peer++)
        if (peer != node && random_percent(&w->random, percent))
            network_cut(w, node, peer, true);
}

static void heal(struct world *w)
{
    VEC_EACH (channel, &w->channels)
        if ((*channel)->cut)
            network_cut(w, (*channel)->from, (*channel)->to, false);
}

static void inject_fault(struct world *w, struct plan *plan, uint32_t node)
{
    uint32_t peer = random_node(w, node);
    if (peer == NOTHING || !is_up(w, node))
        return;
    plan->faults_left--;
    switch (weighted(&w->random, plan->fault_weights, FAULT_COUNT)) {
    case FAULT_MANY_CRASHES:
        world_crash(w, peer);
        world_crash(w, node);
        break;
    case FAULT_CRASH:
        world_crash(w, node);
        break;
    case FAULT_RESTART:
        world_crash(w, node);
        world_add_node(w);
        break;
    case FAULT_FENCE:
        network_fence(w, node, peer);
        break;
    case FAULT_FALSE_ALARM:
        network_false_alarm(w, node, peer);
        break;
    case FAULT_PARTITION:
        cut_off(w, node, 40);
        break;
    case FAULT_OUTAGE:
        cut_off(w, node, 100);
        break;
    default:
        heal(w);
    }
}

static void note_group_member(struct world *w, uint32_t from, uint32_t to,
                              const struct message *message)
{
    if (message->type >= MSG_JOIN)
        ((struct plan *)w->observer)->group_member = random_percent(&w->random, 70) ? from : to;
}

static void maybe_inject_fault(struct world *w, struct plan *plan)
{
    uint32_t node = plan->strike_groups ? plan->group_member : random_node(w, NOTHING);
    uint32_t odds = plan->strike_groups ? 4 * plan->fault_per_thousand : plan->fault_per_thousand;
    plan->group_member = NOTHING;
    if (plan->faults_left > 0 && node != NOTHING && random_below(&w->random, 1000) < odds)
        inject_fault(w, plan, node);
}

/* ---- The run ---- */

static void suspect_something(struct world *w, struct node *node)
{
    uint32_t limit = collector_slot_limit(node->collector, ITEM_ENTRY);
    uint32_t slot = random_below(&w->random, limit);
    if (slot < node->entry_objects.count && node->entry_objects.at[slot] != NOTHING) {
        collector_suspect(node_enter(node), slot);
        node_leave(node);
    }
}

static void mutate(struct world *w, struct plan *plan, uint32_t actions)
{
    while (actions > 0 && !has_violation(w)) {
        uint32_t node = random_node(w, NOTHING);
        if (node != NOTHING && random_percent(&w->random, plan->suspicion_percent))
            suspect_something(w, w->nodes.at[node]);
        if (random_percent(&w->random, plan->action_percent) || !world_step(w)) {
            actions--;
            if (node != NOTHING)
                random_program_act(w, node,
                                   weighted(&w->random, plan->action_weights, ACTION_COUNT));
        }
        maybe_inject_fault(w, plan);
        world_advance_time(w, w->now + 1);
    }
}

/* Garbage is promised to go only once the faults have stopped. */
static void come_to_rest(struct world *w, struct plan *plan)
{
    while (plan->faults_left > 0 && !has_violation(w) && world_step(w))
        maybe_inject_fault(w, plan);
    heal(w);
    w->allocation_failure_percent = 0;
    world_settle(w);
    oracle_check_rest(w);
}

static void drop_roots(struct world *w, uint32_t percent)
{
    VEC_EACH (node, &w->nodes)
        for (uint32_t i = (*node)->roots.count; i-- > 0;)
            if (random_percent(&w->random, percent))
                object_unroot(w, (*node)->roots.at[i]);
}

/* Timers are for faults. Crashes, which all nodes see alike, never call for the last resort. */
static void check_timers(struct world *w, const struct plan *plan, bool faults)
{
    struct tally tally = world_tally(w);
    if (!faults && tally.paths[PATH_RETRY] + tally.paths[PATH_VISIT_PROBED] > 0)
        violate(w, "a timer fired with no fault");
    if ((!faults || plan->only_crashes) && tally.paths[PATH_GAVE_UP] > 0)
        violate(w, "a trace gave up where it should have recovered");
}

struct run_result random_run(uint64_t seed, struct run_options options)
{
    struct plan plan = draw_plan(seed, options.faults);
    struct world *w = world_create((struct world_config){.seed = seed,
                                                         .waived_rules = options.waived_rules,
                                                         .patience_ms = plan.patience_ms,
                                                         .least_tallied = plan.least_tallied,
                                                         .feature_sets = plan.feature_sets,
                                                         .feature_set_count = FEATURE_SETS,
                                                         .log = options.log},
                                   plan.node_count);
    w->observer = &plan;
    w->on_send = note_group_member;
    w->closing_random = ~seed;
    w->closing_percent = PICK(&w->closing_random, 0, 3, 30, 100);

    for (uint32_t round = 0; round < plan.rounds; round++) {
        w->collect_percent = PICK(&w->random, 5, 30, 100, 100);
        w->network_percent = PICK(&w->random, 3, 10, 30, 60);
        w->haste_percent = PICK(&w->random, 0, 0, 50, 100);
        w->effort = PICK(&w->random, 1, 3, 10, ANY_EFFORT, ANY_EFFORT);
        w->allocation_failure_percent = plan.allocation_failure_percent;
        mutate(w, &plan, 5 + random_below(&w->random, 60 + 4 * plan.node_count));
        come_to_rest(w, &plan);
    }
    /* What rests now must still be collectable, whichever roots go first. */
    for (uint32_t percent = 50; percent <= 100; percent += 50) {
        drop_roots(w, percent);
        come_to_rest(w, &plan);
    }
    if (!(options.waived_rules & RULE_COOPERATION))
        check_timers(w, &plan, options.faults);

    struct run_result result = {.node_count = plan.node_count, .tally = world_tally(w)};
    memcpy(result.violation, w->violation, sizeof result.violation);
    world_destroy(w);
    return result;
}
