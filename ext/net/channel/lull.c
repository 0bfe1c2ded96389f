/* Slow heartbeats, and the offer to close. */
#include "net/channel/lull.h"

#include "net/terms/bytes.h"

/* Grows with every record that is queued or received. */
static uint64_t position(const struct channel_session *session)
{
    return session->in.received + session->out.acked + session->out.queue.size;
}

/* What a review has found holds only until the next record. */
static bool is_unbroken(const struct channel_session *session)
{
    return session->lull.position == position(session);
}

static bool is_calm(const struct channel_session *session)
{
    return session->lull.calm && !session->lull.closing && is_unbroken(session);
}

static bool is_idle(const struct channel_session *session)
{
    return session->lull.idle && is_unbroken(session);
}

bool lull_is_unused(const struct channel *channel)
{
    return channel->session.lull.unused && is_unbroken(&channel->session);
}

/* --- Pace --- */

/* The partner may be slow from the moment that we ask it to be, until it has heard otherwise. */
static void allow_for_pace(struct channel *channel, uint64_t silence)
{
    const struct channel_group *group = channel->group;
    struct lull *lull = &channel->session.lull;
    lull->grace_ms = is_calm(&channel->session) ? group->slow_heartbeat_ms - group->heartbeat_ms
                                                : (uint32_t)min_u64(lull->grace_ms, silence);
}

uint64_t lull_silence(const struct channel *channel, uint64_t now)
{
    uint64_t silence = now - min_u64(now, channel->session.heard_at);
    return silence - min_u64(silence, channel->session.lull.grace_ms);
}

/* Slow beats fall on multiples of their interval too. */
bool lull_skips_beat(const struct channel *channel, uint64_t now)
{
    const struct channel_session *session = &channel->session;
    uint64_t pace = min_u64(channel->group->slow_heartbeat_ms, session->lull.partner_pace_ms);
    return is_calm(session) && pace != 0 && now / pace == session->spoke_at / pace;
}

/* --- Closing --- */

/* Only an end that can connect again offers, as the answer may be lost with the connection. */
static void offer_if_both_idle(struct channel *channel)
{
    struct channel_session *session = &channel->session;
    if (session->lull.closing || !is_idle(session) || !session->lull.partner_idle ||
        !channel->has_link)
        return;
    session->lull.closing = session->frame_due = true;
    session->lull.closing_at = session->in.received;
}

void lull_review(struct channel *channel, uint64_t now)
{
    struct channel_session *session = &channel->session;
    struct lull *lull = &session->lull;
    if (!is_unbroken(session) || lull->since == 0 || session->out.queue.size != 0 ||
        session->in.queue.size != 0) {
        lull->position = position(session);
        lull->since = now;
        lull->partner_idle = false;
    }
    unsigned needs = channel_needs(channel);
    bool settled = channel->has_lulls && session->up && !session->away &&
                   now - lull->since >= channel->group->away_ms;
    bool calm = settled && !(needs & NET_NEEDS_NEWS);
    bool idle = settled && needs == 0 && !channel->is_lifeline && !channel_has_setting(channel);

    session->frame_due |= calm != lull->calm || idle != lull->idle;
    lull->calm = calm;
    lull->idle = idle;
    /* A peer that has gone away keeps what it was found to be, though it is owed a reset. */
    if (!session->away)
        lull->unused = lull->position != 0 && !(needs & NET_NEEDS_SESSION);
    allow_for_pace(channel, now - min_u64(now, session->heard_at));
    offer_if_both_idle(channel);
}

void lull_fill_frame(const struct channel *channel, struct net_frame *frame)
{
    const struct channel_session *session = &channel->session;
    if (is_calm(session))
        frame->heartbeat_ms = channel->group->slow_heartbeat_ms;
    if (is_idle(session))
        frame->flags |= FRAME_IDLE;
    if (session->lull.closing)
        frame->flags |= FRAME_CLOSE;
}

void lull_receive(struct channel *channel, const struct net_frame *frame)
{
    struct channel_session *session = &channel->session;
    struct lull *lull = &session->lull;
    if (!channel->has_lulls || session->doom)
        return;
    lull->closing &= session->in.received == lull->closing_at;
    lull->partner_pace_ms = frame->heartbeat_ms;
    allow_for_pace(channel, 0);

    bool nothing_in_flight = frame->payload_size == 0 && frame->offset == session->in.received &&
                             session->in.queue.size == 0 && frame->ack == session->out.furthest;
    lull->partner_idle = nothing_in_flight && (frame->flags & FRAME_IDLE);
    if (nothing_in_flight && (frame->flags & FRAME_CLOSE))
        channel_close(channel, true);
    else
        offer_if_both_idle(channel);
}
