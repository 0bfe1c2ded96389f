/* The queue of trace messages. */
#include "collector/network/inbox.h"

#include <string.h>

enum {
    MOST_BYTES = 64 << 20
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

struct envelope *inbox_take(struct inbox *inbox)
{
    struct envelope *envelope = inbox->first;
    inbox->first = envelope->next;
    inbox->count--;
    inbox->bytes -= envelope_size(&envelope->message);
    return envelope;
}

bool inbox_accept(struct collector *c, node_id from, const struct message *message)
{
    struct envelope *envelope = mem_resize(NULL, envelope_size(message), 1);
    if (!envelope)
        return false;
    envelope->from = from;
    envelope->message = *message;
    envelope->message.features &= c->config.features; /* the rest are neither used nor passed on */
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

void inbox_drop_from(struct collector *c, node_id node)
{
    for (uint32_t left = c->inbox.count; left > 0 && c->inbox.first; left--) {
        struct envelope *envelope = inbox_take(&c->inbox);
        if (envelope->from == node)
            mem_free(envelope);
        else
            append(&c->inbox, envelope);
    }
}

void inbox_drop_all(struct collector *c)
{
    while (c->inbox.first)
        mem_free(inbox_take(&c->inbox));
}
