/* The table of the traces that this node has started, and the participants of each. */
#include "collector/trace/trace.h"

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

void trace_learn_nodes(struct collector *c, struct trace *trace, const struct message *message)
{
    for (uint32_t i = 0; i < message->trace_count; i++) {
        struct participant *named = trace_obtain_participant(c, trace, message->traces[i].node);
        if (named && message->traces[i].serial != NODE_REACHED)
            named->coloured = true;
        trace->has_more_suspects |= message->traces[i].serial == NODE_SUSPECTED;
    }
}

void trace_lose_participant(struct collector *c, struct participant *participant)
{
    if (!participant->lost)
        took(c, PATH_PARTICIPANT_LOST);
    participant->lost = true;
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
    trace->features = c->config.features;
    trace->stirred = true;

    struct participant *self = trace_obtain_participant(c, trace, c->config.self);
    if (!self || !must(c, set_add(&trace->group, trace->id)))
        return NULL;
    struct visit *visit = visit_obtain(c, trace->id);
    if (visit)
        self->acks_awaited = visit->initiator_acks_owed = 1;
    return visit;
}

void trace_forget_evidence(struct trace *trace)
{
    evidence_free(trace->draft);
    evidence_free(trace->verdict);
    trace->draft = trace->verdict = NULL;
}

void trace_forget_nest(struct trace *trace)
{
    vec_free(&trace->nest.children);
    vec_free(&trace->nest.guests);
    vec_free(&trace->nest.promised);
    trace->nest = (struct nest){0};
}

static void trace_free(struct trace *trace)
{
    VEC_EACH (dependent, &trace->dependents)
        vec_free(&dependent->nodes);
    VEC_EACH (offer, &trace->offers)
        vec_free(&offer->group);
    vec_free(&trace->participants);
    map_free(&trace->participant_slots);
    trace_forget_evidence(trace);
    trace_forget_nest(trace);
    vec_free(&trace->dependents);
    vec_free(&trace->requesters);
    vec_free(&trace->group);
    vec_free(&trace->joins);
    vec_free(&trace->offers);
    vec_free(&trace->merge.list);
    vec_free(&trace->merge.route);
    vec_free(&trace->failed);
    vec_free(&trace->agreed);
    mem_free(trace);
}

void trace_remove(struct collector *c, uint32_t place)
{
    trace_free(c->traces.at[place]);
    vec_swap_remove(&c->traces, place);
    c->stirred = true; /* suspects may be waiting for its place */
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
