#include "collector/network/peer.h"

#include "collector/core/job.h"
#include "collector/heuristic/heuristic.h"
#include "collector/listing/listing.h"
#include "collector/network/inbox.h"
#include "collector/trace/trace.h"
#include "collector/trace/visit.h"

/* Lists are split at a multiple of every record size. */
#define SPLIT_WORDS (MESSAGE_MAX_WORDS / 6 * 6)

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

/* ---- Sending ---- */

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

/* Whether traces may use the link. If not, they will be told that it is broken. */
static bool link_is_usable(struct collector *c, node_id node)
{
    uint32_t slot = peer_obtain(c, node);
    if (!must(c, slot != NO_PEER))
        return false;
    struct collector_peer *peer = &c->peers.at[slot];
    if (peer->away)
        peer->missed = c->peers_have_work = c->stirred = true;
    return !peer->away;
}

void post(struct collector *c, node_id to, const struct message *message)
{
    c->stirred = true;
    if (c->exhausted)
        return;
    if (to == c->config.self)
        must(c, inbox_accept(c, to, message));
    else if (link_is_usable(c, to))
        must(c, peer_send(c, to, message));
}

static uint32_t part_size(uint32_t words_left)
{
    return words_left < SPLIT_WORDS ? words_left : SPLIT_WORDS;
}

uint32_t post_split(struct collector *c, node_id to, struct message message, const u64_vec *words)
{
    uint32_t parts = 0;
    for (uint32_t done = 0; done < words->count; done += message.word_count, parts++) {
        message.words = &words->at[done];
        message.word_count = part_size(words->count - done);
        post(c, to, &message);
    }
    return parts;
}

void peer_watch(struct collector *c, node_id node)
{
    if (node != c->config.self && link_is_usable(c, node))
        must(c, c->host.watch(c->host.context, node));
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
        uint32_t count = part_size(mail->count);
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

/* ---- Broken links ---- */

static void link_broke(struct collector *c, node_id node)
{
    c->stirred = true;
    job_finish(c);
    inbox_drop_from(c, node);
    mark_white_link_broke(c, node);
    traces_link_broke(c, node);
}

void peers_report_missed(struct collector *c)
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

void peers_reset_all(struct collector *c)
{
    VEC_EACH (peer, &c->peers)
        begin_reset(c, peer);
}

void collector_peer_away(struct collector *c, node_id node)
{
    uint32_t slot = peer_obtain(c, node);
    if (slot == NO_PEER || c->peers.at[slot].away)
        return;
    begin_reset(c, &c->peers.at[slot]);
    link_broke(c, node);
}

void collector_peer_failed(struct collector *c, node_id node)
{
    uint32_t slot = peer_find(c, node);
    if (slot == NO_PEER)
        return;
    c->peers.at[slot].away = true; /* so that what follows posts nothing to it */
    link_broke(c, node);
    listing_peer_failed(c, slot);
    map_remove(&c->peer_slots, node);
    peer_free(&c->peers.at[slot]);
}

enum receive_result peer_receive(struct collector *c, node_id from, const struct message *message)
{
    uint32_t slot = peer_obtain(c, from);
    if (slot == NO_PEER)
        return RECEIVE_NO_MEMORY;
    job_finish(c);
    bool away = c->peers.at[slot].away;
    if (message->type == MSG_RESET) {
        if (!peer_send(c, from, &MESSAGE(MSG_RESET_ACK)))
            return RECEIVE_NO_MEMORY;
        c->peers.at[slot].away = true; /* as above */
        link_broke(c, from);
    } else if (!c->peers.at[slot].reset_owed) {
        if (c->peers.at[slot].missed)
            link_broke(c, from);
        away = false;
    }
    c->peers.at[slot].away = away;
    c->peers.at[slot].missed = false;
    if (!away)
        heuristic_peer_returned(c, slot);
    return RECEIVE_OK;
}
