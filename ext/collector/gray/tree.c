/* Counts and sends the acknowledgements of mark gray, and re-parents. */
#include "collector/gray/tree.h"

bool tree_is_busy(const struct visit *visit)
{
    VEC_EACH (link, &visit->links)
        if (link->gray_acks_awaited > 0 || link->outbox.count > 0)
            return true;
    VEC_EACH (neighbors, &visit->neighbors)
        if (neighbors->remark_due)
            return true;
    return visit->initiator_acks_awaited > 0;
}

bool tree_is_quiet(const struct trace *trace)
{
    VEC_EACH (participant, &trace->participants)
        if (participant->acks_awaited > 0 && !participant->lost)
            return false;
    return true;
}

static uint32_t count_creditors(const struct visit *visit)
{
    uint32_t creditors = 0;
    VEC_EACH (link, &visit->links)
        creditors += link->gray_acks_owed > 0;
    return creditors;
}

static void acknowledge_links(struct collector *c, struct visit *visit)
{
    VEC_EACH (link, &visit->links) {
        if (link->gray_acks_owed == 0)
            continue;
        struct message ack =
            MESSAGE(MSG_MARK_GRAY_ACK, .trace = visit->trace, .number = link->gray_acks_owed);
        if (visit->initiator_acks_owed > 0) /* the new nodes will go straight to the initiator */
            post(c, link->node, &ack);
        else
            visit_report(c, visit, link->node, ack);
        link->gray_acks_owed = 0;
    }
}

/* While it is busy a node withholds acknowledgements from its parent. If a second node sends a
 * request, the first might fail and leave the second none the wiser. So the node then takes the
 * initiator as its parent, which is on every path, and only after that acknowledges both. */
void tree_acknowledge(struct collector *c, struct visit *visit)
{
    node_id initiator = visit->trace.node;
    if (visit->reparenting)
        return;
    if (!tree_is_busy(visit)) {
        acknowledge_links(c, visit);
        if (visit->initiator_acks_owed > 0)
            visit_report(c, visit, initiator,
                         MESSAGE(MSG_QUIET, .number = visit->initiator_acks_owed));
        visit->initiator_acks_owed = 0;
    } else if (visit->initiator_acks_owed > 0) {
        acknowledge_links(c, visit);
    } else if (count_creditors(visit) > 1) {
        visit->reparenting = true;
        visit_report(c, visit, initiator, MESSAGE(MSG_REPARENT));
    }

    /* Only a fault leaves nodes to report and no acknowledgement to carry them. */
    if (visit->unreported_nodes.count > 0 && count_creditors(visit) == 0 &&
        visit->initiator_acks_owed == 0 && !visit->blacken_ack_owed)
        visit_report(c, visit, initiator, MESSAGE(MSG_ENLIST));
}

void tree_receive(struct collector *c, struct visit *visit, node_id from,
                  const struct message *message)
{
    struct visit_link *link = visit_find_link(visit, from);
    if (message->type == MSG_REPARENT_ACK) {
        visit->reparenting = false;
        visit->initiator_acks_owed++;
    } else if (message->type == MSG_ENCOUNTER_ACK) {
        count_down(&visit->initiator_acks_awaited, 1);
    } else if (link) {
        count_down(&link->gray_acks_awaited, message->number);
        visit->fell_short |= message->type == MSG_MARK_GRAY_REFUSED;
        for (uint32_t i = 0; i < message->trace_count; i++)
            if (message->traces[i].serial <= NODE_SUSPECTED)
                visit_learn_node(c, visit, message->traces[i].node,
                                 (enum involvement)message->traces[i].serial);
    }
}

void tree_receive_at_root(struct collector *c, const struct trace *trace,
                          struct participant *sender, const struct message *message)
{
    if (message->type == MSG_QUIET) {
        count_down(&sender->acks_awaited, message->number);
        return;
    }
    sender->acks_awaited++;
    post(c, sender->node, &MESSAGE(MSG_REPARENT_ACK, .trace = trace->id));
}
