/* Keeps the peer table, and sends each peer its batches. */
#include "collector/network/peer.h"

static const enum message_type batched[] = {MSG_INSERT, MSG_VOUCH, MSG_RECEIPT, MSG_DELETE};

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

static void free_peer(struct collector_peer *peer)
{
    map_free(&peer->exits);
    map_free(&peer->loans);
    for (size_t i = 0; i < sizeof batched / sizeof *batched; i++)
        vec_free(&peer->mail[batched[i]]);
    vec_free(&peer->quiet_deletes);
    *peer = (struct collector_peer){0};
}

/* The lowest free slot is always taken, so the table's end empties once a crowd has left. */
void peer_remove(struct collector *c, uint32_t slot)
{
    map_remove(&c->peer_slots, c->peers.at[slot].node);
    free_peer(&c->peers.at[slot]);
    while (c->peers.count > 0 && c->peers.at[c->peers.count - 1].node == NO_NODE)
        c->peers.count--;
    vec_trim(&c->peers);
    map_trim(&c->peer_slots);
}

void peers_free(struct collector *c)
{
    VEC_EACH (peer, &c->peers)
        free_peer(peer);
    vec_free(&c->peers);
    map_free(&c->peer_slots);
}

bool peer_send(struct collector *c, node_id to, const struct message *message)
{
    bool sent = c->host.send(c->host.context, to, message);
    c->stats.messages_sent += sent;
    return sent;
}

static u64_vec *batch_for(struct collector_peer *peer, const struct message *message)
{
    return message->features != 0 ? &peer->quiet_deletes : &peer->mail[message->type];
}

bool peer_mail(struct collector *c, uint32_t peer, const struct message *record)
{
    u64_vec *mail = batch_for(&c->peers.at[peer], record);
    if (!vec_reserve(mail, record->word_count))
        return false;
    for (uint32_t i = 0; i < record->word_count; i++)
        mail->at[mail->count++] = record->words[i];
    c->stirred = c->peers_have_work = true;
    return true;
}

bool peer_has_mail(const struct collector_peer *peer)
{
    for (size_t i = 0; i < sizeof batched / sizeof *batched; i++)
        if (peer->mail[batched[i]].count > 0)
            return true;
    return peer->quiet_deletes.count > 0;
}

static bool send_mail(struct collector *c, struct collector_peer *peer, struct message batch)
{
    /* From the end, so that a failure leaves the unsent records in place. Order does not matter. */
    u64_vec *mail = batch_for(peer, &batch);
    while (mail->count > 0) {
        batch.word_count = split_size(mail->count);
        batch.words = &mail->at[mail->count - batch.word_count];
        if (!peer_send(c, peer->node, &batch))
            return false;
        mail->count -= batch.word_count;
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
    for (size_t i = 0; i < sizeof batched / sizeof *batched; i++)
        if (!send_mail(c, peer, MESSAGE(batched[i])))
            return false;
    return send_mail(c, peer, MESSAGE(MSG_DELETE, .features = FEATURE_SEARCH));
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
