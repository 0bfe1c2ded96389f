/* Heartbeats and the judging of silence; pairing sessions; choosing the next frame. */
#include "net/channel/channel.h"

#include "net/channel/lull.h"
#include "net/terms/bytes.h"

#define ROUND_TRIPS_TO_RECOVER 4 /* that tcp may be silent for after losing packets */

/* --- Time --- */

/* All channels beat on multiples of their interval, so idle peers share one wake-up. */
static uint64_t beat_interval(const struct channel *channel)
{
    uint64_t own = channel->group->heartbeat_ms;
    uint64_t asked = channel->session.partner_heartbeat_ms;
    return asked != 0 ? max_u64(min_u64(own, asked), SHORTEST_HEARTBEAT_MS) : own;
}

static uint64_t next_beat(const struct channel *channel, uint64_t now)
{
    uint64_t interval = beat_interval(channel);
    return now - now % interval + interval;
}

/* Sessions open in calls that are not given the time, so their timers start here instead. */
static void start_clock(struct channel *channel, uint64_t now)
{
    struct channel_session *session = &channel->session;
    if (session->beat_at != 0)
        return;
    session->heard_at = session->out.progress_at = now;
    session->beat_at = next_beat(channel, now);
}

uint64_t channel_deadline(struct channel *channel, uint64_t now)
{
    const struct channel_session *session = &channel->session;
    if (!channel_is_open(channel))
        return NET_NEVER;
    start_clock(channel, now);
    if (session->doom)
        return now;
    return min_u64(session->beat_at, session->in.declined ? now + CHANNEL_RETRY_MS : NET_NEVER);
}

void channel_note_link(struct channel *channel, uint64_t heard_at, uint32_t round_trip_ms)
{
    struct channel_session *session = &channel->session;
    session->lag_ms = ROUND_TRIPS_TO_RECOVER * round_trip_ms;
    if (session->up)
        session->heard_at = max_u64(session->heard_at, heard_at);
}

static void judge_silence(struct channel *channel, uint64_t now)
{
    const struct channel_group *group = channel->group;
    struct channel_session *session = &channel->session;
    struct outflow *out = &session->out;

    /* The time by which this beat is late was our own absence, and is not held against the peer. */
    uint64_t absence = now - session->beat_at;
    session->heard_at = min_u64(now, session->heard_at + absence);
    out->progress_at = out->queue.size != 0 ? min_u64(now, out->progress_at + absence) : now;

    lull_review(channel, now);
    uint64_t silence = lull_silence(channel, now);
    if (!channel_is_persistent(channel)) {
        if (silence >= group->failure_timeout_ms)
            channel_fail(channel, NET_FAILED_SILENT);
        if (out->control_refused && now - out->progress_at >= group->away_ms)
            channel_fail(channel, NET_FAILED_BACKLOG);
    }
    if (silence >= (uint64_t)group->away_ms + session->lag_ms && session->wanted &&
        !session->away && !session->doom) {
        session->away = true;
        channel_report(channel, NET_PEER_AWAY, NET_NO_FAILURE);
    }
}

void channel_tick(struct channel *channel, uint64_t now)
{
    struct channel_session *session = &channel->session;
    if (!channel_is_open(channel))
        return;
    start_clock(channel, now);
    if (session->in.declined)
        stream_retry(channel);
    if (now >= session->beat_at) {
        judge_silence(channel, now);
        bool stream_speaks = stream_beat(channel);
        session->heartbeat_due = now >= session->spoke_at + beat_interval(channel) / 2 &&
                                 !lull_skips_beat(channel, now) && !stream_speaks;
        session->beat_at = next_beat(channel, now);
        byte_queue_trim(&session->out.queue);
        byte_queue_trim(&session->in.queue);
    }
    channel_bury_if_doomed(channel);
}

/* --- Frames --- */

/* False if the frame's session is not, and cannot become, the partner of ours. */
static bool pair(struct channel *channel, const struct net_frame *frame, uint64_t now)
{
    struct channel_session *session = &channel->session;
    if (session->partner != 0 && frame->from_session > session->partner) {
        channel_fail(channel, NET_FAILED_FENCED);
        channel_bury_if_doomed(channel);
    }
    if (frame->from_session < session->partner)
        return false;
    if (frame->from_session <= channel->last_ended ||
        (frame->to_session != 0 && frame->to_session != session->number)) {
        channel->reset_due = max_u64(channel->reset_due, frame->from_session);
        return false;
    }
    if (session->doom || !channel_open(channel))
        return false;
    if (session->partner == 0) {
        start_clock(channel, now);
        session->partner = frame->from_session;
        session->partner_heartbeat_ms = frame->heartbeat_ms;
        session->partner_record_limit = frame->record_limit;
        session->beat_at = min_u64(session->beat_at, next_beat(channel, now));
        session->frame_due = true;
    }
    return true;
}

static void receive_data(struct channel *channel, const struct net_frame *frame, uint64_t now)
{
    struct channel_session *session = &channel->session;
    /* A frame that does not name our session may be stale, so it is no sign of life. */
    if (!pair(channel, frame, now) || frame->to_session == 0)
        return;
    session->heard_at = now;
    session->partner_persistent = frame->flags & FRAME_PERSISTENT;
    if (!session->up || session->away) {
        enum net_event event = session->up ? NET_PEER_BACK : NET_PEER_UP;
        session->up = session->wanted = true;
        session->away = false;
        channel_report(channel, event, NET_NO_FAILURE);
    }
    if (!session->doom)
        stream_receive(channel, frame, now);
    lull_receive(channel, frame);
}

void channel_receive(struct channel *channel, const struct net_frame *frame, uint64_t now)
{
    channel_bury_if_doomed(channel);
    if (frame->type == FRAME_DATA)
        receive_data(channel, frame, now);
    else if (frame->to_session == channel->session.number)
        channel_fail(channel,
                     (frame->flags & FRAME_GOODBYE) ? NET_FAILED_GOODBYE : NET_FAILED_FENCED);
    channel_bury_if_doomed(channel);
}

bool channel_next_frame(const struct channel *channel, struct net_frame *frame)
{
    const struct channel_session *session = &channel->session;
    if (channel->reset_due != 0) {
        *frame = (struct net_frame){.type = FRAME_RESET,
                                    .flags = channel->group->stopping ? FRAME_GOODBYE : 0,
                                    .to_session = channel->reset_due};
        return true;
    }
    if (!channel_is_open(channel) || session->doom)
        return false;

    *frame = (struct net_frame){
        .type = FRAME_DATA,
        .flags = channel->persistent ? FRAME_PERSISTENT : 0,
        .to_session = session->partner,
        .from_session = session->number,
        .heartbeat_ms = channel->group->heartbeat_ms,
        .record_limit = (uint32_t)channel->group->record_limit,
    };
    lull_fill_frame(channel, frame);
    if (stream_fill_frame(channel, frame) || session->frame_due)
        return true;
    frame->flags |= FRAME_HEARTBEAT;
    return session->heartbeat_due;
}

void channel_frame_sent(struct channel *channel, const struct net_frame *frame, uint64_t now)
{
    struct channel_session *session = &channel->session;
    if (frame->type == FRAME_RESET) {
        channel->reset_due = 0;
        return;
    }
    session->frame_due = session->heartbeat_due = false;
    session->spoke_at = now;
    stream_frame_sent(channel, frame);
}
