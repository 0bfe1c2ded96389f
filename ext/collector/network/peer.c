/* Keeps the peer table, and sends each peer its batches. */
#include "collector/network/peer.h"

uint32_t peer_find(const struct collector *c, node_id node)
{
    return map_get(&c->peer_slots, node);
}

uint32_t peer_obtain(struct collector *c, node_id node)
{
    uint32_t slot = peer_find(c, node);
    if (slot != NO_PEER)
        return slot;
    if (!map_reserve(&c->peer_slots, 1) || !vec_reserve(&c->peers, 1))
        return NO_PEER;
    for (slot = 0; slot < c->peers.count && c->peers.at[slot].node != NO_NODE;)
        slot++;
    if (slot == c->peers.count)
        c->peers.count++;
    c->peers.at[slot] = (struct collector_peer){.node = node};
    map_put(&c->peer_slots, node, slot);
    return slot;
}

static void peer_free(struct collector_peer *peer)
{
    map_free(&peer->exits);
    map_free(&peer->loans);
    for (int box = 0; box < MAILBOX_COUNT; box++)
        vec_free(&peer->mail[box]);
    *peer = (struct collector_peer){0};
}

void peer_remove(struct collector *c, uint32_t slot)
{
    map_remove(&c->peer_slots, c->peers.at[slot].node);
    peer_free(&c->peers.at[slot]);
}

void peers_free(struct collector *c)
{
    VEC_EACH (peer, &c->peers)
        peer_free(peer);
    vec_free(&c->peers);
    map_free(&c->peer_slots);
}

bool peer_is_away(const struct collector *c, node_id node)
{
    uint32_t slot = peer_find(c, node);
    return slot != NO_PEER && c->peers.at[slot].away;
}

bool peer_send(struct collector *c, node_id to, const struct message *message)
{
    bool sent = c->host.send(c->host.context, to, message);
    c->stats.messages_sent += sent;
    return sent;
}

bool peer_mail(struct collector *c, uint32_t peer, enum mailbox box, const uint64_t *words,
               uint32_t count)
{
    u64_vec *mail = &c->peers.at[peer].mail[box];
    if (!vec_reserve(mail, count))
        return false;
    for (uint32_t i = 0; i < count; i++)
        mail->at[mail->count++] = words[i];
    c->stirred = c->peers_have_work = true;
    return true;
}

static bool send_mail(struct collector *c, struct collector_peer *peer, enum mailbox box)
{
    static const enum message_type types[MAILBOX_COUNT] = {
        [MAIL_INSERT] = MSG_INSERT,
        [MAIL_VOUCH] = MSG_VOUCH,
        [MAIL_RECEIPT] = MSG_RECEIPT,
        [MAIL_DELETE] = MSG_DELETE,
    };
    /* From the end, so that a failure leaves the unsent records in place. Order does not matter. */
    u64_vec *mail = &peer->mail[box];
    while (mail->count > 0) {
        uint32_t count = split_size(mail->count);
        struct message message =
            MESSAGE(types[box], .words = &mail->at[mail->count - count], .word_count = count);
        if (!peer_send(c, peer->node, &message))
            return false;
        mail->count -= count;
    }
    if (mail->capacity > SPLIT_WORDS)
        vec_free(mail);
    return true;
}

static bool flush_peer(struct collector *c, struct collector_peer *peer)
{
    if (peer->reset_owed && !peer_send(c, peer->node, &MESSAGE(MSG_RESET)))
        return false;
    peer->reset_owed = false;
    for (int box = 0; box < MAILBOX_COUNT; box++)
        if (!send_mail(c, peer, box))
            return false;
    return true;
}

/* One peer's queue may stay full for good, so that must not keep mail from the others. */
bool peers_flush(struct collector *c)
{
    bool all_sent = true;
    for (uint32_t slot = 0; c->peers_have_work && slot < c->peers.count; slot++)
        all_sent &= flush_peer(c, &c->peers.at[slot]);
    c->peers_have_work = !all_sent;
    return all_sent;
}
