#include "collector/network/protocol.h"

#include <stddef.h>

struct message_shape {
    const char *name;
    enum addressee addressee;
    uint8_t min_words, min_traces;
    uint8_t record_words; /* the words are a list of records of this size */
    bool from_initiator;
};

#define SHAPE(type, ...) [MSG_##type] = {.name = #type, .addressee = __VA_ARGS__}

static const struct message_shape shapes[MSG_TYPE_LIMIT] = {
    SHAPE(INSERT, TO_LISTING, .record_words = 3),
    SHAPE(INSERT_ACK, TO_LISTING, .record_words = 3),
    SHAPE(DELETE, TO_LISTING, .record_words = 2),
    SHAPE(RECEIPT, TO_LISTING),
    SHAPE(VOUCH, TO_LISTING, .record_words = 2),
    SHAPE(VOUCH_ACK, TO_LISTING, .record_words = 2),
    SHAPE(RESET, TO_PEER_TABLE),
    SHAPE(RESET_ACK, TO_PEER_TABLE),

    SHAPE(MARK_GRAY, TO_VISIT),
    SHAPE(MARK_GRAY_ACK, TO_VISIT),
    SHAPE(MARK_GRAY_REFUSED, TO_VISIT),
    SHAPE(MARK_WHITE, TO_VISIT),
    SHAPE(MARK_BLACK, TO_VISIT),
    SHAPE(MARK_BLACK_ACK, TO_VISIT),

    SHAPE(REPARENT_ACK, TO_VISIT, .from_initiator = true),
    SHAPE(ENCOUNTER_ACK, TO_VISIT, .from_initiator = true),
    SHAPE(REMARK_GRAY, TO_VISIT, .from_initiator = true),
    SHAPE(REMARK_BLACK, TO_VISIT, .from_initiator = true),
    SHAPE(BLACKEN, TO_VISIT, .from_initiator = true, .min_words = 1),
    SHAPE(CONFIRM, TO_VISIT, .from_initiator = true, .min_words = 1),
    SHAPE(SWEEP, TO_VISIT, .from_initiator = true),

    SHAPE(REPARENT, TO_INITIATOR),
    SHAPE(ENCOUNTER, TO_INITIATOR, .min_traces = 1),
    SHAPE(QUIET, TO_INITIATOR),
    SHAPE(ENLIST, TO_INITIATOR),
    SHAPE(WITHDRAW, TO_INITIATOR),
    SHAPE(BLACKEN_ACK, TO_INITIATOR, .min_words = 1),
    SHAPE(REACHABILITY, TO_INITIATOR),

    SHAPE(MERGE_REQUEST, TO_GROUP_MEMBER),
    SHAPE(MERGE_REQUEST_ACK, TO_GROUP_MEMBER),
    SHAPE(ACCEPT_REQUEST, TO_GROUP_MEMBER, .min_traces = 1),
    SHAPE(ACCEPT_REQUEST_ACK, TO_GROUP_MEMBER, .min_traces = 1),
    SHAPE(JOIN_REQUEST, TO_GROUP_MEMBER, .min_traces = 1),
    SHAPE(JOIN, TO_GROUP_MEMBER, .min_words = 1, .min_traces = 1),
    SHAPE(JOIN_FORWARDED, TO_GROUP_MEMBER, .min_traces = 1),
    SHAPE(ACCEPT, TO_GROUP_MEMBER, .min_words = 1, .min_traces = 1),
    SHAPE(GROUP_INSTALL, TO_GROUP_MEMBER, .min_words = 1),
    SHAPE(GROUP_INSTALL_ACK, TO_GROUP_MEMBER),
    SHAPE(COMMIT_REQUEST, TO_GROUP_MEMBER),
    SHAPE(COMMIT_REQUEST_ACK, TO_GROUP_MEMBER),
    SHAPE(COMMIT, TO_GROUP_MEMBER),
    SHAPE(COMMIT_ACK, TO_GROUP_MEMBER),
    SHAPE(MERGE_COMPLETE, TO_GROUP_MEMBER),
    SHAPE(MERGE_INQUIRY, TO_GROUP_MEMBER),
    SHAPE(MERGE_CONTINUES, TO_GROUP_MEMBER),
    SHAPE(MERGE_CANCELLED, TO_GROUP_MEMBER),
    SHAPE(FAULT_QUERY, TO_GROUP_MEMBER),
    SHAPE(FAULT_SET, TO_GROUP_MEMBER, .min_words = 1),
    SHAPE(FAULT_CONFIRM, TO_GROUP_MEMBER, .min_words = 1, .min_traces = 1),
    SHAPE(GONE, TO_GROUP_MEMBER),
    SHAPE(TOKEN, TO_GROUP_MEMBER, .min_words = 3, .min_traces = 1),
    SHAPE(NEXT_STAGE, TO_GROUP_MEMBER, .min_words = 1),
    SHAPE(NEIGHBORS, TO_GROUP_MEMBER, .record_words = 2),
    SHAPE(NEIGHBORS_LIVE, TO_GROUP_MEMBER, .record_words = 2),
    SHAPE(EXCHANGE_ACK, TO_GROUP_MEMBER),
};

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
