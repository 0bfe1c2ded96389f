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
    VEC_EACH (member, &trace->verdict->correspondents) {
        struct message message =
            MESSAGE(type, .trace = member->trace, .other = trace->id, .number = trace->view);
        trace->exchange_acks_awaited += post_split(c, member->trace.node, message, &member->outbox);
        member->outbox.count = 0;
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

void exchange_begin(struct collector *c, struct trace *trace, struct trace_id announcer,
                    uint32_t members_told)
{
    if (!trace->verdict)
        return;
    trace->exchange_acks_awaited += members_told;
    send_queued(c, trace, MSG_NEIGHBORS_LIVE);
    verdict_queue_neighbors(trace->verdict);
    send_queued(c, trace, MSG_NEIGHBORS);
    engage(c, trace, announcer);
}

/* A message may arrive before the stage is announced here, but never before the verdict. */
void exchange_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    if (message->number != trace->view || !trace->verdict)
        return;
    uint32_t member = evidence_obtain_correspondent(trace->verdict, message->other);
    if (member == NONE)
        return;
    if (message->type == MSG_EXCHANGE_ACK) {
        count_down(&trace->exchange_acks_awaited, 1);
        return;
    }
    if (message->type == MSG_NEIGHBORS)
        verdict_subscribe(trace->verdict, member, message->words, message->word_count);
    else
        verdict_mark_live(trace->verdict, message->words, message->word_count);
    engage(c, trace, message->other);
}

/* All that one batch of messages has shown to be live goes out together. */
bool exchange_advance(struct collector *c, struct trace *trace)
{
    if (!trace->exchange_engaged)
        return false;
    send_queued(c, trace, MSG_NEIGHBORS_LIVE);
    if (trace->exchange_acks_awaited > 0)
        return false;
    if (same_trace(trace->exchange_parent, trace->id))
        return in_consensus(trace);
    trace->exchange_engaged = false;
    acknowledge(c, trace, trace->exchange_parent);
    return false;
}
