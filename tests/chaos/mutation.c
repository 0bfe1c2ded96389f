#include "chaos/mutation.h"

#include <poll.h>
#include <unistd.h>

#include "chaos/faults.h"
#include "chaos/model.h"
#include "unit/random.h"

enum {
    TRIES = 8,
    ROUNDS_PER_DELAY = 200, /* a delayed operation holds its round up, so few rounds may have one */
    LONGEST_PAUSE_US = 4000,
    LATEST_KILL_US = 500,
};

static const enum operation_kind deck[] = {MAKE_RING, MAKE_RING, LINK,   LINK,   LINK,   LINK,
                                           LINK,      LINK,      FOLLOW, FOLLOW, FOLLOW, UNLINK,
                                           COPY,      MOVE,      MOVE,   SHOW,   DROP};

/* An operation, as the model sees it. */
struct plan {
    struct operation op;
    int member;
    struct edge *read, *written, *called; /* any may be NULL */
    unsigned parties;                     /* a bit for each member that takes part */
    bool fenced, delayed, hands_off;
};

struct mutation_counts mutation_counts;

static uint64_t random_state;
static long round_number;

void mutation_seed(uint64_t seed)
{
    random_state = seed;
}

static int pick(int bound)
{
    return (int)random_below(&random_state, (uint32_t)bound);
}

/* ---- Planning ---- */

static void use_link(struct plan *plan, int one, int other)
{
    plan->parties |= 1U << one | 1U << other;
    plan->fenced |= board->fenced[one][other];
    plan->delayed |= faults_delay(one, other);
}

static void pass_reference(struct plan *plan, int giver, int receiver, int host)
{
    use_link(plan, giver, receiver);
    use_link(plan, receiver, host);
    plan->hands_off |= giver != receiver && host != giver && host != receiver;
}

static int host_of(const struct edge *edge)
{
    return model_cell(edge->target)->host;
}

static void plan_ring(struct plan *plan)
{
    struct operation *op = &plan->op;
    op->length = 1 + pick(LONGEST_RING);
    for (int i = 0; i < op->length; i++)
        op->hosts[i] = pick(MEMBERS);
    for (int i = 0; i < op->length; i++)
        pass_reference(plan, plan->member, op->hosts[i], op->hosts[(i + 1) % op->length]);
}

/* These are false if the operation would use a reference that is not good. */
static bool plan_field_access(struct plan *plan, struct edge *from, struct edge *to)
{
    struct operation *op = &plan->op;
    plan->called = op->kind == FOLLOW ? from : to;
    if (!edge_is_good(plan->called))
        return false;
    int callee = host_of(plan->called);
    op->called = plan->called->target;
    use_link(plan, plan->member, callee);

    struct edge *field = &model_cell(op->called)->fields[op->field];
    plan->written = op->kind == FOLLOW ? to : field;
    if (op->kind == UNLINK)
        return true;
    plan->read = op->kind == FOLLOW ? field : from;
    if (!edge_is_good(plan->read))
        return false;
    op->found = plan->read->target;
    if (op->kind == FOLLOW)
        pass_reference(plan, callee, plan->member, host_of(plan->read));
    else
        pass_reference(plan, plan->member, callee, host_of(plan->read));
    return true;
}

static bool plan_hand_over(struct plan *plan, struct edge *from)
{
    struct operation *op = &plan->op;
    if (!edge_is_good(from) || op->partner == plan->member)
        return false;
    op->called = from->target;
    plan->read = from;
    plan->written = op->kind == SHOW ? NULL : &model.roots[op->partner][op->to];
    pass_reference(plan, plan->member, op->partner, host_of(from));
    return true;
}

static bool draw(struct plan *plan, int member, int victim)
{
    *plan = (struct plan){.member = member};
    struct operation *op = &plan->op;
    /* Nobody could tell whether a dead member's last write had taken effect. */
    if (member == victim)
        op->kind = pick(2) ? SHOW : FOLLOW;
    else
        op->kind = deck[pick(sizeof deck / sizeof *deck)];
    op->from = pick(ROOTS);
    op->to = op->kind == FOLLOW && pick(2) ? op->from : pick(ROOTS);
    op->field = pick(FIELDS);
    op->partner = pick(MEMBERS);
    op->pipelines = pick(2);
    use_link(plan, member, member);

    struct edge *from = &model.roots[member][op->from], *to = &model.roots[member][op->to];
    if (op->kind == LINK || op->kind == UNLINK || op->kind == FOLLOW)
        return plan_field_access(plan, from, to);
    if (op->kind != MAKE_RING && op->kind != DROP)
        return plan_hand_over(plan, from);
    if (op->kind == MAKE_RING)
        plan_ring(plan);
    plan->written = to;
    return true;
}

static bool claim(const struct plan *plan)
{
    struct edge *edges[] = {plan->read, plan->written, plan->called};
    for (size_t i = 0; i < 3; i++)
        if (edges[i] && edges[i]->claimed_in == round_number)
            return false;
    for (size_t i = 0; i < 3; i++)
        if (edges[i])
            edges[i]->claimed_in = round_number;
    return true;
}

static bool make_plan(struct plan *plan, int member, int victim, bool may_delay)
{
    for (int tries = 0; board->actors[member]->pid != 0 && tries < TRIES; tries++) {
        if (!draw(plan, member, victim) || plan->fenced || (plan->delayed && !may_delay) ||
            !claim(plan))
            continue;
        for (int i = 0; i < plan->op.length; i++)
            plan->op.cells[i] = model_add_cell(plan->op.hosts[i]);
        return true;
    }
    return false;
}

/* ---- Carrying out ---- */

static dgc_status await_outcome(struct actor *actor)
{
    struct pollfd polled = {actor->channel, POLLIN, 0};
    for (long give_up = now_ms() + PATIENCE_MS; poll(&polled, 1, 5) == 0 && now_ms() < give_up;)
        faults_advance();
    return (dgc_status)finish(actor);
}

static void point(struct edge *edge, cell_id target)
{
    *edge = (struct edge){.target = target};
}

static void apply(const struct plan *plan, bool succeeded)
{
    const struct operation *op = &plan->op;
    cell_id value = plan->read ? plan->read->target : op->cells[0];
    for (int i = 0; op->length > 1 && i < op->length; i++)
        point(&model_cell(op->cells[i])->fields[0], op->cells[(i + 1) % op->length]);
    if (plan->read && op->kind == MOVE)
        point(plan->read, 0);
    if (plan->written)
        point(plan->written, succeeded ? value : 0);

    model.cells_made += op->length;
    mutation_counts.operations++;
    mutation_counts.hand_offs += plan->hands_off;
    mutation_counts.delayed += plan->delayed;
    mutation_counts.cut_short += !succeeded;
}

static void conclude(const struct plan *plan, int victim)
{
    dgc_status status = await_outcome(board->actors[plan->member]);
    bool excused = victim != NOBODY && (plan->parties >> victim & 1) &&
                   (status == DGC_ERR_PEER_FAILED || status == DGC_ERR_GONE);
    if (status != DGC_OK && !excused)
        fail_msg("a call through a good reference failed: operation %d of member %d, among the "
                 "members %#x: %s",
                 plan->op.kind, plan->member, plan->parties, dgc_strerror(status));
    apply(plan, status == DGC_OK);
}

void mutation_round(int victim)
{
    struct plan plans[MEMBERS];
    int count = 0;
    bool may_delay = pick(ROUNDS_PER_DELAY) == 0;
    round_number++;
    for (int member = 0; member < MEMBERS; member++)
        count += make_plan(&plans[count], member, victim, may_delay);
    for (const struct plan *plan = plans; plan < plans + count; plan++) {
        board->operations[plan->member] = plan->op;
        begin(board->actors[plan->member], member_operate);
    }
    if (victim != NOBODY) {
        usleep((useconds_t)pick(LATEST_KILL_US));
        faults_kill(victim);
    }
    for (const struct plan *plan = plans; plan < plans + count; plan++)
        if (plan->member != victim)
            conclude(plan, victim);
    if (victim != NOBODY)
        model_kill(victim);
    model_check_live_cells();
    usleep((useconds_t)pick(LONGEST_PAUSE_US));
}
