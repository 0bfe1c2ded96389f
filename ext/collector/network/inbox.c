#include "collector/network/inbox.h"

#include <string.h>

#include "collector/core/job.h"
#include "collector/trace/trace.h"
#include "collector/trace/visit.h"

enum {
    MOST_BYTES = 64 << 20
};

struct envelope {
    struct envelope *next;
    node_id from;
    struct message message;
    uint64_t words[]; /* and after them, the traces */
};

static size_t envelope_size(const struct message *message)
{
    return sizeof(struct envelope) + message->word_count * sizeof *message->words +
           message->trace_count * sizeof *message->traces;
}

static void append(struct inbox *inbox, struct envelope *envelope)
{
    envelope->next = NULL;
    *(inbox->first ? &inbox->last->next : &inbox->first) = envelope;
    inbox->last = envelope;
    inbox->count++;
    inbox->bytes += envelope_size(&envelope->message);
}

static struct envelope *take_first(struct inbox *inbox)
{
    struct envelope *envelope = inbox->first;
    inbox->first = envelope->next;
    inbox->count--;
    inbox->bytes -= envelope_size(&envelope->message);
    return envelope;
}

static void deliver(struct collector *c, node_id from, const struct message *message)
{
    c->stirred = true;
    if (message->trace.serial > c->last_serial && message->trace.serial < UINT64_MAX / 2)
        c->last_serial = message->trace.serial;
    enum addressee addressee = message_addressee(message, from, c->config.self);
    if (addressee == TO_VISIT)
        visit_receive(c, from, message);
    else if (addressee == TO_INITIATOR)
        trace_receive(c, from, message);
    else if (addressee == TO_GROUP_MEMBER)
        group_receive(c, message);
}

bool inbox_accept(struct collector *c, node_id from, const struct message *message)
{
    /* Reports are most of the bytes, and reading one touches nothing that a job works on. */
    if (message->type == MSG_REACHABILITY) {
        back_trace_on_reachability(c, from, message);
        return true;
    }
    struct envelope *envelope = mem_resize(NULL, envelope_size(message), 1);
    if (!envelope)
        return false;
    envelope->from = from;
    envelope->message = *message;
    if (message->word_count > 0)
        envelope->message.words =
            memcpy(envelope->words, message->words, message->word_count * sizeof *message->words);
    if (message->trace_count > 0)
        envelope->message.traces = memcpy(&envelope->words[message->word_count], message->traces,
                                          message->trace_count * sizeof *message->traces);
    append(&c->inbox, envelope);
    c->stirred = true;
    return true;
}

bool inbox_is_full(const struct collector *c)
{
    return c->inbox.bytes >= MOST_BYTES;
}

void inbox_deliver(struct collector *c)
{
    while (c->inbox.first && c->effort > 0 && traces_may_act(c)) {
        struct envelope *envelope = take_first(&c->inbox);
        c->inbox.overdue -= c->inbox.overdue > 0;
        spend(c, 1 + envelope->message.word_count);
        deliver(c, envelope->from, &envelope->message);
        mem_free(envelope);
    }
    c->stirred |= c->inbox.first != NULL;
}

bool inbox_has_overdue(const struct collector *c)
{
    return c->inbox.overdue > 0 && c->inbox.first;
}

void inbox_drop_from(struct collector *c, node_id node)
{
    for (uint32_t left = c->inbox.count; left > 0 && c->inbox.first; left--) {
        struct envelope *envelope = take_first(&c->inbox);
        if (envelope->from == node)
            mem_free(envelope);
        else
            append(&c->inbox, envelope);
    }
}

void inbox_drop_all(struct collector *c)
{
    while (c->inbox.first)
        mem_free(take_first(&c->inbox));
}
