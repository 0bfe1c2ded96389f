/* Tells every room of a broken link or a failed peer. */
#include "collector/driver/outage.h"

#include "collector/core/job.h"
#include "collector/gray/mark_white.h"
#include "collector/group/fault.h"
#include "collector/heuristic/retry.h"
#include "collector/listing/export.h"
#include "collector/listing/hand_off.h"
#include "collector/network/inbox.h"

static void link_broke(struct collector *c, node_id node)
{
    c->stirred = true;
    job_finish(c);
    inbox_drop_from(c, node);
    mark_white_link_broke(c, node);
    VEC_EACH (trace, &c->traces) {
        struct participant *participant = trace_find_participant(*trace, node);
        if (participant) {
            trace_lose_participant(c, participant);
            (*trace)->stirred = true;
        }
        fault_note_node(c, *trace, node);
    }
}

void outage_report_missed(struct collector *c)
{
    for (uint32_t slot = 0; c->peers_have_work && slot < c->peers.count; slot++) {
        if (!c->peers.at[slot].missed)
            continue;
        link_broke(c, c->peers.at[slot].node);
        c->peers.at[slot].missed = false;
    }
}

static void begin_reset(struct collector *c, struct collector_peer *peer)
{
    if (peer->node != NO_NODE && !peer->away)
        peer->away = peer->reset_owed = c->peers_have_work = c->stirred = true;
}

/* To peers it looks like an outage, after which they trace through their exits again. */
void outage_recover(struct collector *c)
{
    if (!c->exhausted)
        return;
    took(c, PATH_MEMORY_EXHAUSTED);
    traces_drop_all(c);
    mark_white_all(c);
    inbox_drop_all(c);
    VEC_EACH (peer, &c->peers)
        begin_reset(c, peer);
    c->exhausted = false;
}

void collector_peer_away(struct collector *c, node_id node)
{
    uint32_t slot = peer_obtain(c, node);
    if (slot == NO_PEER)
        return;
    hand_off_host_away(c, slot);
    if (c->peers.at[slot].away)
        return;
    begin_reset(c, &c->peers.at[slot]);
    link_broke(c, node);
}

bool collector_peer_failed(struct collector *c, node_id node)
{
    uint32_t slot = peer_find(c, node);
    if (slot == NO_PEER)
        return false;
    c->peers.at[slot].away = true; /* so that what follows posts nothing to it */
    link_broke(c, node);
    hand_off_peer_failed(c, slot);
    bool broke_exits = import_peer_failed(c, slot);
    export_peer_failed(c, slot);
    peer_remove(c, slot);
    return broke_exits;
}

bool outage_receive(struct collector *c, uint32_t slot, const struct message *message)
{
    node_id from = c->peers.at[slot].node;
    job_finish(c);
    bool away = c->peers.at[slot].away;
    if (message->type == MSG_RESET) {
        if (!peer_send(c, from, &MESSAGE(MSG_RESET_ACK)))
            return false;
        c->peers.at[slot].away = true; /* so that what follows posts nothing to it */
        link_broke(c, from);
    } else if (!c->peers.at[slot].reset_owed) {
        if (c->peers.at[slot].missed)
            link_broke(c, from);
        away = false;
    }
    c->peers.at[slot].away = away;
    c->peers.at[slot].missed = false;
    if (!away)
        retry_peer_returned(c, slot);
    return true;
}
