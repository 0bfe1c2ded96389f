/* Listing, resets and reports are handled as they arrive. All else waits in the inbox. */
#include "collector/driver/route.h"

#include "collector/black/back_trace.h"
#include "collector/black/mark_black.h"
#include "collector/core/job.h"
#include "collector/driver/outage.h"
#include "collector/gray/mark_gray.h"
#include "collector/gray/mark_white.h"
#include "collector/gray/tree.h"
#include "collector/group/encounter.h"
#include "collector/group/fault.h"
#include "collector/group/flatten.h"
#include "collector/group/gone.h"
#include "collector/group/join.h"
#include "collector/group/merge.h"
#include "collector/group/nest.h"
#include "collector/listing/export.h"
#include "collector/listing/hand_off.h"
#include "collector/network/inbox.h"
#include "collector/search/search.h"
#include "collector/sweep/exchange.h"
#include "collector/sweep/sweep.h"
#include "collector/termination/echo.h"
#include "collector/termination/patience.h"
#include "collector/termination/stage.h"
#include "collector/termination/token.h"

static void to_open_visit(struct collector *c, struct visit *visit, node_id from,
                          const struct message *message)
{
    visit->stirred = true;
    switch (message->type) {
    case MSG_REMARK_GRAY:
    case MSG_REMARK_BLACK:
        mark_gray_on_remark(c, visit, message);
        break;
    case MSG_MARK_WHITE:
        mark_white_on_request(c, visit, from);
        break;
    case MSG_BLACKEN:
        mark_black_on_blacken(c, visit, message);
        break;
    case MSG_MARK_BLACK_ACK:
        mark_black_on_ack(visit, from, message);
        break;
    case MSG_CONFIRM:
        mark_black_on_confirm(c, visit, message);
        break;
    case MSG_SWEEP:
        sweep_on_request(c, visit, message);
        break;
    default:
        tree_receive(c, visit, from, message);
    }
}

static void to_visit(struct collector *c, node_id from, const struct message *message)
{
    struct visit *visit = visit_find(c, message->trace);
    if (visit)
        visit->heard = true;
    if (message->type == MSG_MARK_GRAY)
        mark_gray_on_request(c, from, message);
    else if (message->type == MSG_MARK_BLACK)
        mark_black_on_request(c, from, message);
    else if (visit)
        to_open_visit(c, visit, from, message);
    else
        mark_white_on_stray(c, from, message);
}

static void to_initiator(struct collector *c, node_id from, const struct message *message)
{
    struct trace *trace = trace_find(c, message->trace);
    if (!trace) {
        if (message->type != MSG_WITHDRAW)
            post(c, from, &MESSAGE(MSG_SWEEP, .trace = message->trace, .number = OUTCOME_ABORTED));
        return;
    }
    /* A visit that only asks whether the trace still runs is no sign of progress. */
    trace->stirred |= message->type != MSG_ENLIST || message->trace_count > 0;
    if (message->type != MSG_ENCOUNTER)
        trace_learn_nodes(c, trace, message);
    struct participant *sender = trace_obtain_participant(c, trace, from);
    if (!sender)
        return;
    if (message->type == MSG_REPARENT || message->type == MSG_QUIET)
        tree_receive_at_root(c, trace, sender, message);
    else if (message->type == MSG_ENCOUNTER)
        encounter_note(c, trace, from, message->traces[0]);
    else if (message->type == MSG_WITHDRAW)
        trace_lose_participant(c, sender);
    else if (message->type == MSG_BLACKEN_ACK)
        back_trace_on_blacken_ack(trace, sender, message);
}

static void to_group_member(struct collector *c, const struct message *message)
{
    struct trace *trace = trace_find(c, message->trace);
    if (trace && flatten_has_missed(c, trace, message)) {
        give_up(c, trace, PATH_FLATTENING_MISSED);
        trace = NULL;
    }
    if (gone_turns_away(c, trace, message) || !trace)
        return;
    trace->stirred = true;
    switch (message->type) {
    case MSG_MERGE_REQUEST:
    case MSG_MERGE_REQUEST_ACK:
    case MSG_ACCEPT_REQUEST:
    case MSG_ACCEPT_REQUEST_ACK:
        encounter_receive(c, trace, message);
        break;
    case MSG_JOIN_REQUEST:
    case MSG_JOIN:
    case MSG_JOIN_FORWARDED:
    case MSG_ACCEPT:
        join_receive(c, trace, message);
        break;
    case MSG_FAULT_QUERY:
    case MSG_FAULT_SET:
    case MSG_FAULT_CONFIRM:
        fault_receive(c, trace, message);
        break;
    case MSG_NEST:
    case MSG_NESTED:
        nest_receive(c, trace, message);
        break;
    case MSG_ECHO:
    case MSG_REOPEN_REQUEST:
    case MSG_REOPEN:
        echo_receive(c, trace, message);
        break;
    case MSG_ALARM:
    case MSG_FLATTEN:
        flatten_receive(c, trace, message);
        break;
    case MSG_GONE:
        gone_receive(c, trace, message);
        break;
    case MSG_TOKEN:
        token_receive(c, trace, message);
        break;
    case MSG_NEXT_STAGE:
        stage_receive(c, trace, message);
        break;
    case MSG_NEIGHBORS:
    case MSG_NEIGHBORS_LIVE:
    case MSG_EXCHANGE_ACK:
        exchange_receive(c, trace, message);
        break;
    default:
        merge_receive(c, trace, message);
    }
}

static void deliver(struct collector *c, node_id from, const struct message *message)
{
    c->stirred = true;
    if (message->trace.serial > c->last_serial && message->trace.serial < UINT64_MAX / 2)
        c->last_serial = message->trace.serial;
    enum addressee addressee = message_addressee(message, from, c->config.self);
    if (addressee == TO_VISIT)
        to_visit(c, from, message);
    else if (addressee == TO_INITIATOR)
        to_initiator(c, from, message);
    else if (addressee == TO_GROUP_MEMBER)
        to_group_member(c, message);
    else if (addressee == TO_SEARCH)
        search_receive(c, from, message);
}

void route_inbox(struct collector *c)
{
    while (c->inbox.first && c->effort > 0 && traces_may_act(c)) {
        struct envelope *envelope = inbox_take(&c->inbox);
        c->inbox.overdue -= c->inbox.overdue > 0;
        spend(c, 1 + envelope->message.word_count);
        deliver(c, envelope->from, &envelope->message);
        mem_free(envelope);
    }
    c->stirred |= c->inbox.first != NULL;
}

/* False, with no effect, if the message has to be offered again. */
static bool admit(struct collector *c, uint32_t peer, const struct message *message)
{
    switch (message->type) {
    case MSG_INSERT:
        return export_on_insert(c, peer, message);
    case MSG_INSERT_ACK:
        return hand_off_on_insert_ack(c, peer, message);
    case MSG_DELETE:
        export_on_delete(c, peer, message);
        return true;
    case MSG_RECEIPT:
        hand_off_on_receipt(c, peer, message);
        return true;
    case MSG_VOUCH:
        return hand_off_on_vouch(c, peer, message);
    case MSG_VOUCH_ACK:
        hand_off_on_vouch_ack(c, peer, message);
        return true;
    case MSG_RESET:
    case MSG_RESET_ACK:
        return outage_receive(c, peer, message);
    default:
        if (c->exhausted || c->peers.at[peer].away)
            return true; /* the link is broken, and so loses it */
        if (inbox_is_full(c))
            return false;
        if (c->peers.at[peer].traced_up_to < message->trace.serial)
            c->peers.at[peer].traced_up_to = message->trace.serial;
        if (message->type != MSG_REACHABILITY)
            return inbox_accept(c, c->peers.at[peer].node, message);
        back_trace_on_reachability(c, c->peers.at[peer].node, message);
        return true;
    }
}

enum receive_result collector_receive(struct collector *c, node_id from,
                                      const struct message *message)
{
    if (from == c->config.self || message_addressee(message, from, c->config.self) == TO_NOBODY)
        return RECEIVE_MALFORMED;
    uint32_t peer = peer_obtain(c, from);
    if (peer == NO_PEER || !admit(c, peer, message))
        return RECEIVE_NO_MEMORY;
    c->stats.messages_received++;
    return RECEIVE_OK;
}
