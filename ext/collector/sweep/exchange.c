/* The messages of the exchange. Its end is detected after Dijkstra and Scholten, with the leader as
 * the root. The tree is never repaired, since a fault starts a new round. */
#include "collector/sweep/exchange.h"

#include "collector/verdict/verdict.h"

static void acknowledge(struct collector *c, const struct trace *trace, struct trace_id to)
{
    tell(c, trace, to, MESSAGE(MSG_EXCHANGE_ACK, .number = trace->view));
}

static void send_queued(struct collector *c, struct trace *trace, enum message_type type)
{
    for (uint32_t member = 0; member < trace->group.count; member++) {
        struct trace_id to = trace->group.at[member];
        u64_vec *outbox = &trace->verdict->outboxes[member];
        struct message message =
            MESSAGE(type, .trace = to, .other = trace->id, .number = trace->view);
        trace->exchange_acks_awaited += post_split(c, to.node, message, outbox);
        outbox->count = 0;
    }
}

/* The first request makes the sender our parent, and is acknowledged last. */
static void engage(struct collector *c, struct trace *trace, struct trace_id sender)
{
    if (trace->exchange_engaged) {
        acknowledge(c, trace, sender);
        return;
    }
    trace->exchange_engaged = true;
    trace->exchange_parent = sender;
}

void exchange_begin(struct collector *c, struct trace *trace)
{
    if (!trace->verdict)
        return;
    verdict_queue_neighbors(trace->verdict);
    send_queued(c, trace, MSG_NEIGHBORS);
    engage(c, trace, trace->group.at[0]);
}

/* A message may arrive before the stage is announced here, but never before the verdict. */
void exchange_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    if (message->number != trace->view || !trace->verdict ||
        !set_has(&trace->group, message->other))
        return;
    if (message->type == MSG_EXCHANGE_ACK) {
        trace->exchange_acks_awaited -= trace->exchange_acks_awaited > 0;
        return;
    }
    if (message->type == MSG_NEIGHBORS)
        verdict_subscribe(trace->verdict, set_place(&trace->group, message->other), message->words,
                          message->word_count);
    else
        verdict_mark_live(trace->verdict, message->words, message->word_count);
    send_queued(c, trace, MSG_NEIGHBORS_LIVE);
    engage(c, trace, message->other);
}

bool exchange_advance(struct collector *c, struct trace *trace)
{
    if (!trace->exchange_engaged || trace->exchange_acks_awaited > 0)
        return false;
    if (same_trace(trace->exchange_parent, trace->id))
        return in_consensus(trace);
    trace->exchange_engaged = false;
    acknowledge(c, trace, trace->exchange_parent);
    return false;
}
