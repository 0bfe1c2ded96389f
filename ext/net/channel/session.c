/* The limits that channels work to, and the opening and ending of sessions. */
#include "net/channel/session.h"

#include "net/terms/bytes.h"

enum {
    MIB = 1024 * 1024,
    LONGEST_AWAY_MS = 3000,
    BEATS_UNTIL_AWAY = 3,
    LONGEST_SLOW_HEARTBEAT_MS = 10000,
    SLOW_BEATS_UNTIL_FAILED = 6,
};

static uint64_t or_default(uint64_t value, uint64_t fallback)
{
    return value != 0 ? value : fallback;
}

void channel_group_init(struct channel_group *group, const struct net_config *config,
                        const struct net_host *host)
{
    *group = (struct channel_group){
        .host = *host,
        .persistent = config->persistent,
        .may_be_slow = config->key_file || config->insecure,
        .failure_timeout_ms = (uint32_t)or_default(config->failure_timeout_ms, 60000),
        .peer_limit = (uint32_t)or_default(config->peer_limit, 1024),
        .record_limit = or_default(config->record_limit, (uint64_t)64 * MIB),
        .queue_limit = min_u64(or_default(config->queue_limit, (uint64_t)16 * MIB), SIZE_MAX / 8),
    };
    group->backlog_limit = max_u64(or_default(config->backlog_limit, (uint64_t)256 * MIB),
                                   2 * (group->queue_limit + group->record_limit));
    group->heartbeat_ms = (uint32_t)max_u64(
        min_u64(LONGEST_AWAY_MS, group->failure_timeout_ms / 4) / BEATS_UNTIL_AWAY,
        SHORTEST_HEARTBEAT_MS);
    group->away_ms = group->heartbeat_ms * BEATS_UNTIL_AWAY;
    group->slow_heartbeat_ms = (uint32_t)max_u64(
        min_u64(LONGEST_SLOW_HEARTBEAT_MS, group->failure_timeout_ms / SLOW_BEATS_UNTIL_FAILED),
        group->heartbeat_ms);
}

void channel_group_stop(struct channel_group *group)
{
    group->stopping = true;
    group->host = (struct net_host){0};
}

void channel_init(struct channel *channel, struct channel_group *group, node_id peer)
{
    *channel = (struct channel){.group = group, .peer = peer, .persistent = group->persistent};
}

void channel_report(struct channel *channel, enum net_event event, enum net_failure failure)
{
    const struct net_host *host = &channel->group->host;
    if (host->event)
        host->event(host->context, channel->peer, event, failure);
}

unsigned channel_needs(const struct channel *channel)
{
    const struct net_host *host = &channel->group->host;
    return host->needs ? host->needs(host->context, channel->peer)
                       : NET_NEEDS_SESSION | NET_NEEDS_NEWS;
}

void channel_set_slot(struct channel *channel, bool has_slot)
{
    channel->group->slots_taken -= channel->session.has_slot;
    channel->group->slots_taken += has_slot;
    channel->session.has_slot = has_slot;
}

void channel_prompt(struct channel *channel)
{
    channel->session.frame_due = channel_is_open(channel);
}

bool channel_open(struct channel *channel)
{
    struct channel_group *group = channel->group;
    if (channel_is_open(channel))
        return true;
    if (group->stopping || channel_group_is_full(group))
        return false;
    group->counters.peers++;
    channel_set_slot(channel, true);
    channel->closed = false;
    channel->session.number = ++group->last_session;
    channel->session.frame_due = true;
    return true;
}

enum net_status channel_watch(struct channel *channel)
{
    if (!channel_open(channel))
        return NET_TOO_MANY_PEERS;
    channel->session.wanted = true;
    return NET_OK;
}

void channel_set_persistent(struct channel *channel, bool persistent)
{
    channel->persistent = persistent;
    channel_prompt(channel);
}

bool channel_is_persistent(const struct channel *channel)
{
    return channel->session.wanted && (channel->persistent || channel->session.partner_persistent);
}

void channel_fail(struct channel *channel, enum net_failure failure)
{
    if (channel_is_open(channel) && !channel->session.doom)
        channel->session.doom = failure;
}

void channel_free(struct channel *channel)
{
    if (channel_is_open(channel)) {
        channel->group->counters.peers--;
        channel_set_slot(channel, false);
    }
    byte_queue_free(&channel->session.out.queue);
    byte_queue_free(&channel->session.in.queue);
    channel->session = (struct channel_session){0};
}

/* The peer learns from the first frame of the new session that the old one is over. */
static void renew(struct channel *channel)
{
    struct channel_session *session = &channel->session;
    byte_queue_free(&session->in.queue);
    *session = (struct channel_session){
        .number = ++channel->group->last_session,
        .out = {.queue = session->out.queue, .call_refused = session->out.call_refused},
        .wanted = session->wanted,
        .has_slot = session->has_slot,
        .up = session->up,
        .away = session->away,
        .frame_due = true,
    };
}

void channel_close(struct channel *channel, bool tell)
{
    channel->last_ended = channel->session.partner;
    if (channel->session.out.queue.size != 0 || channel_needs(channel) != 0 ||
        channel_has_setting(channel)) {
        renew(channel);
        return;
    }
    if (tell)
        channel->reset_due = channel->session.partner;
    channel_free(channel);
    channel->closed = true;
    channel->group->counters.closings++;
    channel_report(channel, NET_PEER_CLOSED, NET_NO_FAILURE);
}

/* The session is gone before the host hears of it, so that the host may open the next at once. */
void channel_bury_if_doomed(struct channel *channel)
{
    const struct channel_session *session = &channel->session;
    enum net_failure failure = session->doom;
    bool wanted = session->wanted;
    if (!failure)
        return;
    /* Whether or not the peer meant to accept our offer, it has ended a session that was empty. */
    if (failure == NET_FAILED_FENCED && session->lull.closing) {
        channel_close(channel, false);
        return;
    }
    if (session->partner != 0) {
        channel->last_ended = session->partner;
        if (failure != NET_FAILED_FENCED)
            channel->reset_due = session->partner;
    }
    channel_free(channel);
    if (wanted)
        channel_report(channel, NET_PEER_FAILED, failure);
}
