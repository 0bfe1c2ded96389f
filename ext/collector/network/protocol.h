/* The message types. Their numbers are part of the wire format; docs/protocol.md gives the fields,
 * and the paper's name for each. */
#ifndef DGC_COLLECTOR_PROTOCOL_H
#define DGC_COLLECTOR_PROTOCOL_H

#include <stdbool.h>

#include "collector/message.h"

enum message_type {
    /* Reference listing */
    MSG_INSERT = 1,
    MSG_INSERT_ACK = 2,
    MSG_DELETE = 3,
    MSG_RECEIPT = 4,
    MSG_VOUCH = 5,
    MSG_VOUCH_ACK = 6,
    MSG_RESET = 7,
    MSG_RESET_ACK = 8,

    /* Between two visits of one trace */
    MSG_MARK_GRAY = 9,
    MSG_MARK_GRAY_ACK = 10,
    MSG_MARK_GRAY_REFUSED = 11,
    MSG_MARK_WHITE = 12,
    MSG_MARK_BLACK = 13,
    MSG_MARK_BLACK_ACK = 14,

    /* From an initiator to a visit */
    MSG_REPARENT_ACK = 15,
    MSG_ENCOUNTER_ACK = 16,
    MSG_REMARK_GRAY = 17,
    MSG_REMARK_BLACK = 18,
    MSG_BLACKEN = 19,
    MSG_CONFIRM = 20,
    MSG_SWEEP = 21,

    /* From a visit to its initiator */
    MSG_REPARENT = 22,
    MSG_ENCOUNTER = 23,
    MSG_QUIET = 24,
    MSG_ENLIST = 25,
    MSG_WITHDRAW = 26,
    MSG_BLACKEN_ACK = 27,
    MSG_REACHABILITY = 28,

    /* Between initiators */
    MSG_MERGE_REQUEST = 29,
    MSG_MERGE_REQUEST_ACK = 30,
    MSG_ACCEPT_REQUEST = 31,
    MSG_ACCEPT_REQUEST_ACK = 32,
    MSG_JOIN_REQUEST = 33,
    MSG_JOIN = 34,
    MSG_JOIN_FORWARDED = 35,
    MSG_ACCEPT = 36,
    MSG_GROUP_INSTALL = 37,
    MSG_GROUP_INSTALL_ACK = 38,
    MSG_COMMIT_REQUEST = 39,
    MSG_COMMIT_REQUEST_ACK = 40,
    MSG_COMMIT = 41,
    MSG_COMMIT_ACK = 42,
    MSG_MERGE_COMPLETE = 43,
    MSG_MERGE_INQUIRY = 44,
    MSG_MERGE_CONTINUES = 45,
    MSG_MERGE_CANCELLED = 46,
    MSG_FAULT_QUERY = 47,
    MSG_FAULT_SET = 48,
    MSG_FAULT_CONFIRM = 49,
    MSG_GONE = 50,
    MSG_TOKEN = 51,
    MSG_NEXT_STAGE = 52,
    MSG_NEIGHBORS = 53,
    MSG_NEIGHBORS_LIVE = 54,
    MSG_EXCHANGE_ACK = 55,

    MSG_TYPE_LIMIT
};

/* Who handles a message. */
enum addressee {
    TO_NOBODY,
    TO_LISTING,
    TO_PEER_TABLE,
    TO_VISIT,
    TO_INITIATOR,
    TO_GROUP_MEMBER,
};

/* Visits name nodes to their initiator as trace ids, with one of these for a serial. */
enum involvement {
    NODE_REACHED, /* it only needs to hear of the end */
    NODE_COLOURED,
    NODE_SUSPECTED, /* and there the trace has stood in for one that was due to start */
};

/* MSG_SWEEP's number. */
enum outcome {
    OUTCOME_MORE_FOLLOWS,
    OUTCOME_SWEPT,     /* the trace ran all three phases */
    OUTCOME_LIVE,      /* its suspects are held from outside, so it skipped mark black */
    OUTCOME_ABORTED,   /* the verdict is in doubt here: trace again */
    OUTCOME_ALL_BLACK, /* more follows, and every black entry is garbage */
};

/* The first word of each record in MSG_REACHABILITY. Precursors come before their hub or exit. */
enum report_tag {
    REPORT_END,
    REPORT_ENTRY,
    REPORT_HOST,
    REPORT_EXIT,
    REPORT_HUB,
    REPORT_OWN_PRECURSOR,
    REPORT_NEIGHBOR_PRECURSOR,
    REPORT_HUB_PRECURSOR,
    REPORT_HOLDER_TALLY,
    REPORT_EXIT_TALLY,
};

/* In words, with the tag. Zero if that is unknown. */
static inline uint32_t report_record_size(uint64_t tag)
{
    static const uint8_t sizes[] = {
        [REPORT_END] = 2,
        [REPORT_ENTRY] = 3,
        [REPORT_HOST] = 2,
        [REPORT_EXIT] = 2,
        [REPORT_HUB] = 1,
        [REPORT_OWN_PRECURSOR] = 2,
        [REPORT_NEIGHBOR_PRECURSOR] = 4,
        [REPORT_HUB_PRECURSOR] = 2,
        [REPORT_HOLDER_TALLY] = 2,
        [REPORT_EXIT_TALLY] = 3,
    };
    return tag < sizeof sizes ? sizes[tag] : 0;
}

/* TO_NOBODY if the type is unknown or the fields do not fit it. Handlers rely on this check. */
enum addressee message_addressee(const struct message *message, node_id from, node_id self);

const char *message_name(uint32_t type);

#endif
