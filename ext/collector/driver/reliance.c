/* Tells the host which channels the collector still depends on. */
#include "collector/listing/hand_off.h"
#include "collector/network/inbox.h"
#include "collector/trace/trace.h"

/* A trace that has used the link counts on hearing if it breaks. Serials follow a Lamport clock,
 * so later traces do not keep a link that they have never used. */
static bool is_traced(const struct collector *c, const struct collector_peer *peer)
{
    VEC_EACH (trace, &c->traces)
        if ((*trace)->id.serial <= peer->traced_up_to)
            return true;
    VEC_EACH (visit, &c->visits)
        if ((*visit)->trace.serial <= peer->traced_up_to)
            return true;
    for (const struct envelope *envelope = c->inbox.first; envelope; envelope = envelope->next)
        if (envelope->from == peer->node)
            return true;
    return false;
}

static bool is_in_hand_off(const struct collector *c, uint32_t slot)
{
    VEC_EACH (hand_off, &c->hand_offs)
        if (hand_off->step != HAND_OFF_FREE && (hand_off->host == slot || hand_off->giver == slot))
            return true;
    return false;
}

static bool is_owed_a_delete(const struct collector *c, uint32_t slot)
{
    for (uint32_t exit = c->dropped_exit; exit != NO_SLOT; exit = c->exits.at[exit].next)
        if (c->exits.at[exit].peer == slot)
            return true;
    return false;
}

enum reliance collector_reliance(const struct collector *c, node_id node)
{
    uint32_t slot = peer_find(c, node);
    if (slot == NO_PEER)
        return RELIES_ON_NOTHING;
    const struct collector_peer *peer = &c->peers.at[slot];
    /* An exhausted collector may have dropped a message to any peer, and owes each a reset. */
    if (c->exhausted || peer->away || (follows(c, RULE_TRACE_KEEPS_CHANNEL) && is_traced(c, peer)))
        return RELIES_FOR_PROGRESS;
    /* The searches are left for the few peers that hold nothing. */
    if (peer->listed > 0 || peer->exits.count > 0)
        return RELIES_FOR_REFERENCES;
    if ((peer->loans.count > 0 && follows(c, RULE_LOAN_KEEPS_CHANNEL)) || peer_has_mail(peer) ||
        is_in_hand_off(c, slot) || is_owed_a_delete(c, slot))
        return RELIES_FOR_PROGRESS;
    return RELIES_ON_NOTHING;
}

void collector_peer_closed(struct collector *c, node_id node)
{
    uint32_t slot = peer_find(c, node);
    if (slot != NO_PEER)
        peer_remove(c, slot);
}

bool collector_is_held(const struct collector *c)
{
    return c->holding_peers > 0;
}
