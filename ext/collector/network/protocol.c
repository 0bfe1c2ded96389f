/* Checks the shape and the route of each message, so that its handler need not. */
#include "collector/network/protocol.h"

#include <stddef.h>

struct message_shape {
    const char *name;
    enum addressee addressee;
    uint8_t min_words, min_traces;
    uint8_t record_words; /* the words are a list of records of this size */
    bool from_initiator;
};

#define X(type, number, ...) [type] = {.name = &#type[sizeof "MSG"], .addressee = __VA_ARGS__},
static const struct message_shape shapes[MSG_TYPE_LIMIT] = {COLLECTOR_MESSAGES(X)};
#undef X

static bool fits(const struct message *message, const struct message_shape *shape)
{
    if (message->word_count < shape->min_words || message->trace_count < shape->min_traces)
        return false;
    if (shape->record_words && message->word_count % shape->record_words != 0)
        return false;
    for (uint32_t i = 0; i < message->trace_count; i++)
        if (message->traces[i].node == NO_NODE)
            return false;
    return true;
}

static bool is_routed_well(const struct message *message, const struct message_shape *shape,
                           node_id from, node_id self)
{
    switch (shape->addressee) {
    case TO_VISIT:
        return shape->from_initiator ? message->trace.node == from : message->trace.node != NO_NODE;
    case TO_INITIATOR:
        return message->trace.node == self;
    case TO_GROUP_MEMBER:
        return message->trace.node == self && message->other.node == from;
    default:
        return from != self;
    }
}

enum addressee message_addressee(const struct message *message, node_id from, node_id self)
{
    if (message->type >= MSG_TYPE_LIMIT || from == NO_NODE)
        return TO_NOBODY;
    const struct message_shape *shape = &shapes[message->type];
    return fits(message, shape) && is_routed_well(message, shape, from, self) ? shape->addressee
                                                                              : TO_NOBODY;
}

const char *message_name(uint32_t type)
{
    return type < MSG_TYPE_LIMIT && shapes[type].name ? shapes[type].name : "UNKNOWN";
}
