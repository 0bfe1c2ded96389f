/* A fault at a random step seldom meets a rare message, or the few steps in which it matters. So
 * each phase of a run also picks some message types, and strikes as one is sent or received: at one
 * of its ends, at its link, or at a third node while the message is held back. The last is what
 * makes a message outlive its round. Nothing here knows what any type means. */
#include "sim/random_faults.h"

#include "sim/choice.h"
#include "sim/random_program.h"

enum {
    MOST_HOLDS_PER_PHASE = 6,
    RARE_AFTER_STEPS = 400,
};

struct fault_plan fault_plan_draw(uint64_t *random, bool faults)
{
    struct fault_plan plan = {.aimed_percent = PICK(random, 0, 8, 15, 30)};
    plan.hold_percent = PICK(random, 30, 60, 100);
    plan.aimed_per_phase = MOST_HOLDS_PER_PHASE;
    if (!faults)
        return plan;
    plan.only_crashes = random_percent(random, 40);
    for (int fault = 0; fault < (plan.only_crashes ? FAULT_RESTART + 1 : FAULT_COUNT); fault++)
        plan.weights[fault] = PICK(random, 0, 1, 4);
    plan.weights[plan.only_crashes ? FAULT_CRASH : FAULT_FALSE_ALARM]++;
    plan.per_thousand = PICK(random, 2, 5, 15, 40);
    plan.left = plan.aimed_percent > 0 ? PICK(random, 0, 0, 1, 2) : PICK(random, 1, 2, 4, 12);
    plan.aimed_per_phase = PICK(random, 1, 2, 3, 6);
    plan.rare_per_phase = PICK(random, 0, 1, 3);
    return plan;
}

/* ---- The faults ---- */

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

/* False if either node is down or missing. */
static bool inject(struct world *w, const struct fault_plan *plan, uint32_t node, uint32_t peer)
{
    if (node == NOTHING || peer == NOTHING || node == peer || !is_up(w, node) || !is_up(w, peer))
        return false;
    switch (weighted(&w->random, plan->weights, FAULT_COUNT)) {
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
    case FAULT_CUT:
        network_cut(w, node, peer, true);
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
    return true;
}

/* ---- Aiming ---- */

/* The odds fall with each message of a type, so that common types leave faults for the others. */
static bool is_aimed_at(struct world *w, struct fault_plan *plan, uint32_t type)
{
    uint32_t *seen = &plan->seen[type];
    return plan->aimed_left > 0 && *seen > 0 && random_below(&w->random, ++*seen + 2) == 0;
}

/* The later in a run that a type first appears, the rarer it is likely to be. Most of those that
 * recover from a fault are struck this way. */
static bool is_struck_as_rare(struct world *w, const struct fault_plan *plan, uint32_t type)
{
    uint64_t steps = w->tally.steps;
    return plan->rare_left > 0 && w->tally.messages[type] <= 2 &&
           random_below(&w->random, 4 * RARE_AFTER_STEPS) <
               (steps < RARE_AFTER_STEPS ? steps / 4 : RARE_AFTER_STEPS);
}

static void take_aim(struct world *w, struct target target, const struct message *message)
{
    struct fault_plan *plan = w->observer;
    if (is_struck_as_rare(w, plan, message->type))
        target.budget = &plan->rare_left;
    else if (is_aimed_at(w, plan, message->type))
        target.budget = &plan->aimed_left;
    else
        return;
    uint32_t initiator = map_get(&w->node_numbers, message->trace.node);
    target.initiator = initiator == MAP_ABSENT ? NOTHING : initiator;
    target.type = message->type;
    plan->target = target;
}

static void aim_at_sent(struct world *w, uint32_t from, uint32_t to, const struct message *message)
{
    take_aim(w, (struct target){.from = from, .to = to, .in_flight = true}, message);
}

static void aim_at_received(struct world *w, uint32_t from, uint32_t to,
                            const struct message *message)
{
    take_aim(w, (struct target){.from = from, .to = to}, message);
}

static uint32_t third_node(struct world *w, const struct target *target)
{
    uint32_t node = random_percent(&w->random, 30) ? target->initiator : NOTHING;
    for (int attempt = 0; attempt < 4; attempt++) {
        if (node != NOTHING && node != target->from && node != target->to)
            return node;
        node = random_node(w, target->from);
    }
    return NOTHING;
}

static void strike(struct world *w, const struct fault_plan *plan, struct target target)
{
    bool holds = target.in_flight && random_percent(&w->random, plan->hold_percent);
    if (holds)
        network_hold(w, channel_between(w, target.from, target.to),
                     PICK(&w->random, 30, 100, 1000));
    if (plan->per_thousand == 0) {
        *target.budget -= holds;
        return;
    }

    bool at_sender = random_percent(&w->random, 50);
    uint32_t node = at_sender ? target.from : target.to, peer = at_sender ? target.to : target.from;
    uint32_t third = random_percent(&w->random, holds ? 70 : 20) ? third_node(w, &target) : NOTHING;
    bool struck;
    if (third == NOTHING)
        struck = inject(w, plan, node, peer);
    else if (plan->only_crashes || random_percent(&w->random, 50))
        struck = inject(w, plan, third, node);
    else
        struck = inject(w, plan, node, third);
    *target.budget -= struck;
    w->tally.strikes[target.type] += struck;
}

/* ---- The phases ---- */

void faults_begin_phase(struct world *w, struct fault_plan *plan)
{
    for (int type = 0; type < MSG_TYPE_LIMIT; type++)
        plan->seen[type] = random_percent(&w->random, plan->aimed_percent);
    plan->aimed_left = plan->aimed_per_phase;
    plan->rare_left = plan->rare_per_phase;
    w->observer = plan;
    w->on_send = aim_at_sent;
    w->on_receive = aim_at_received;
}

void faults_maybe_inject(struct world *w, struct fault_plan *plan)
{
    struct target target = plan->target;
    plan->target.type = 0;
    if (target.type != 0)
        strike(w, plan, target);
    if (plan->left > 0 && random_below(&w->random, 1000) < plan->per_thousand) {
        uint32_t node = random_node(w, NOTHING);
        plan->left -= inject(w, plan, node, random_node(w, node));
    }
}

void faults_end_phase(struct world *w, struct fault_plan *plan)
{
    plan->aimed_left = plan->rare_left = plan->target.type = 0;
    heal(w);
}
