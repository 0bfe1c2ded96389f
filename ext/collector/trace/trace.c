/* How a trace starts and ends, and what it hears from the nodes that it visits. */
#include "collector/trace/trace.h"

#include "collector/core/job.h"
#include "collector/network/peer.h"
#include "collector/trace/visit.h"

enum {
    MOST_PATIENCE_DOUBLINGS = 16,
    PATIENCE_DIVISOR_AFTER_FAULT = 16,
};

struct trace *trace_find(const struct collector *c, struct trace_id id)
{
    for (uint32_t i = 0; i < c->traces.count; i++)
        if (same_trace(c->traces.at[i]->id, id) && !c->traces.at[i]->ended)
            return c->traces.at[i];
    return NULL;
}

struct participant *trace_find_participant(const struct trace *trace, node_id node)
{
    uint32_t slot = map_get(&trace->participant_slots, node);
    return slot == MAP_ABSENT ? NULL : vec_element(&trace->participants, slot);
}

struct participant *trace_obtain_participant(struct collector *c, struct trace *trace, node_id node)
{
    struct participant *participant = trace_find_participant(trace, node);
    if (participant)
        return participant;
    if (!must(c, vec_reserve(&trace->participants, 1) &&
                     map_put(&trace->participant_slots, node, trace->participants.count)))
        return NULL;
    participant = &trace->participants.at[trace->participants.count++];
    *participant = (struct participant){.node = node};
    return participant;
}

struct visit *trace_start(struct collector *c)
{
    struct trace *trace = NULL;
    if (c->exhausted ||
        !must(c, vec_reserve(&c->traces, 1) && (trace = mem_zeroed(1, sizeof *trace))))
        return NULL;
    c->traces.at[c->traces.count++] = trace;
    c->stats.traces_started++;
    trace->id = (struct trace_id){++c->last_serial, c->config.self};
    trace->started_at = c->now;
    trace->view = 1;
    trace->stirred = true;

    struct participant *self = trace_obtain_participant(c, trace, c->config.self);
    if (!self || !must(c, set_add(&trace->group, trace->id)))
        return NULL;
    struct visit *visit = visit_obtain(c, trace->id);
    if (visit)
        self->acks_awaited = visit->initiator_acks_owed = 1;
    return visit;
}

static void trace_free(struct trace *trace)
{
    VEC_EACH (dependent, &trace->dependents)
        vec_free(&dependent->nodes);
    VEC_EACH (offer, &trace->offers)
        vec_free(&offer->group);
    vec_free(&trace->participants);
    map_free(&trace->participant_slots);
    back_trace_forget(trace);
    vec_free(&trace->dependents);
    vec_free(&trace->requesters);
    vec_free(&trace->group);
    vec_free(&trace->joins);
    vec_free(&trace->offers);
    merge_forget(trace);
    vec_free(&trace->failed);
    vec_free(&trace->agreed);
    mem_free(trace);
}

void traces_drop_all(struct collector *c)
{
    c->stats.traces_aborted += c->traces.count;
    VEC_EACH (trace, &c->traces)
        trace_free(*trace);
    vec_free(&c->traces);
}

bool trace_cooperates(const struct trace *trace)
{
    return trace->dependents.count > 0 || trace->requesters.count > 0 || trace->group.count > 1 ||
           trace->merge.id != 0;
}

bool trace_is_quiet(const struct trace *trace)
{
    VEC_EACH (participant, &trace->participants)
        if (participant->acks_awaited > 0 && !participant->lost)
            return false;
    return true;
}

/* ---- What the visits say ---- */

static void lose(struct collector *c, struct participant *participant)
{
    if (!participant->lost)
        took(c, PATH_PARTICIPANT_LOST);
    participant->lost = true;
}

static void answer(struct collector *c, node_id to, struct trace_id trace, enum message_type type)
{
    post(c, to, &MESSAGE(type, .trace = trace));
}

static void receive_from(struct collector *c, struct trace *trace, struct participant *sender,
                         const struct message *message)
{
    switch (message->type) {
    case MSG_REPARENT:
        sender->acks_awaited++;
        answer(c, sender->node, trace->id, MSG_REPARENT_ACK);
        break;
    case MSG_ENCOUNTER:
        encounter_on_encounter(c, trace, sender->node, message->traces[0]);
        answer(c, sender->node, trace->id, MSG_ENCOUNTER_ACK);
        break;
    case MSG_QUIET:
        sender->acks_awaited -= message->number < sender->acks_awaited ? (uint32_t)message->number
                                                                       : sender->acks_awaited;
        break;
    case MSG_WITHDRAW:
        lose(c, sender);
        break;
    case MSG_BLACKEN_ACK:
        if (trace->stage != STAGE_BLACK || message->number != trace->view)
            break;
        sender->answer_awaited = false;
        trace->black_count += message->words[0];
        break;
    default:
        break;
    }
}

static void abort_at(struct collector *c, node_id node, struct trace_id trace)
{
    post(c, node, &MESSAGE(MSG_SWEEP, .trace = trace, .number = OUTCOME_ABORTED));
}

void trace_receive(struct collector *c, node_id from, const struct message *message)
{
    struct trace *trace = trace_find(c, message->trace);
    bool names_nodes = message->type != MSG_ENCOUNTER;
    if (!trace) {
        if (message->type != MSG_WITHDRAW)
            abort_at(c, from, message->trace);
        return;
    }
    /* A visit that only asks whether the trace still runs is no sign of progress. */
    trace->stirred |= message->type != MSG_ENLIST || message->trace_count > 0;
    for (uint32_t i = 0; names_nodes && i < message->trace_count; i++) {
        struct participant *named = trace_obtain_participant(c, trace, message->traces[i].node);
        if (named && message->traces[i].serial != NODE_REACHED)
            named->coloured = true;
        trace->has_more_suspects |= message->traces[i].serial == NODE_SUSPECTED;
    }
    struct participant *sender = trace_obtain_participant(c, trace, from);
    if (sender)
        receive_from(c, trace, sender, message);
}

void traces_link_broke(struct collector *c, node_id node)
{
    VEC_EACH (each, &c->traces) {
        struct trace *trace = *each;
        struct participant *participant = trace_find_participant(trace, node);
        if (participant) {
            lose(c, participant);
            trace->stirred = true;
        }
        fault_note_node(c, trace, node);
    }
}

/* ---- Acting ---- */

/* With no fault in sight, silence most likely means that the others have a long way to trace. */
static uint64_t patience(const struct collector *c, const struct trace *trace)
{
    uint64_t divisor = trace->saw_fault ? PATIENCE_DIVISOR_AFTER_FAULT : 1;
    return backed_off(c->config.patience_ms / divisor + 1, c->give_ups, MOST_PATIENCE_DOUBLINGS);
}

/* One-sided faults can leave members with views that never agree. To the others, a trace that gives
 * up has simply failed. A trace on its own always ends, however long it takes. */
static void give_up_if_stalled(struct collector *c, struct trace *trace)
{
    if (trace->stirred)
        trace->give_up_at = c->now + patience(c, trace);
    if (!trace_cooperates(trace))
        return;
    if (c->now < trace->give_up_at) {
        wake_at(c, trace->give_up_at);
        return;
    }
    took(c, PATH_GAVE_UP);
    c->give_ups += !trace->saw_fault; /* only then may patience have been too short */
    group_leave(c, trace);
    back_trace_abort(c, trace);
}

static void advance(struct collector *c, struct trace *trace)
{
    static void (*const steps[])(struct collector *, struct trace *) = {
        merge_advance,      fault_advance,    encounter_advance, join_advance,
        back_trace_advance, exchange_advance, token_advance,
    };
    trace->stirred = false;
    for (size_t i = 0; i < sizeof steps / sizeof *steps && !trace->ended && traces_may_act(c); i++)
        steps[i](c, trace);
    trace->stirred |= job_is_open(c);
    c->stirred |= trace->stirred;
}

void traces_flush(struct collector *c)
{
    for (uint32_t i = c->traces.count; i-- > 0 && traces_may_act(c);) {
        struct trace *trace = c->traces.at[i];
        if (!trace->ended)
            give_up_if_stalled(c, trace);
        if (trace->stirred)
            advance(c, trace);
        if (trace->ended) {
            vec_swap_remove(&c->traces, i);
            trace_free(trace);
            c->stirred = true; /* suspects may be waiting for its place */
        }
    }
}
