/* Sends trace messages, unless the link is broken or memory has run out. */
#include "collector/network/post.h"

#include "collector/network/inbox.h"

/* Whether traces may use the link. If not, they will be told that it is broken. */
static bool link_is_usable(struct collector *c, node_id node)
{
    uint32_t slot = peer_obtain(c, node);
    if (!must(c, slot != NO_PEER))
        return false;
    struct collector_peer *peer = &c->peers.at[slot];
    if (peer->traced_up_to < c->last_serial)
        peer->traced_up_to = c->last_serial;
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

uint32_t post_split(struct collector *c, node_id to, struct message message, const u64_vec *words)
{
    uint32_t parts = 0;
    for (uint32_t done = 0; done < words->count; done += message.word_count, parts++) {
        message.words = &words->at[done];
        message.word_count = split_size(words->count - done);
        post(c, to, &message);
    }
    return parts;
}

void peer_watch(struct collector *c, node_id node)
{
    if (node != c->config.self && link_is_usable(c, node))
        must(c, c->host.watch(c->host.context, node));
}
