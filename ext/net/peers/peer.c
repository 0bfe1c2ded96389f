/* Keeping a way open to each peer that has a session, and sending on it. */
#include "net/peers/peer.h"

#include <sys/stat.h>
#include <unistd.h>

#include "net/access/connection.h"
#include "net/access/listener.h"
#include "net/channel/lull.h"
#include "net/peers/death.h"

#define LAST_WORDS_MS 100
#define REDIAL_GROWTH 4

void peer_set_address(struct station *station, struct net_peer *peer,
                      const struct net_address *address)
{
    char error[NET_ERROR_SIZE];
    if (strcmp(peer->address.endpoint, address->endpoint) != 0)
        peer->has_endpoint = endpoint_parse(&peer->endpoint, address->endpoint, error) == NET_OK;
    peer->address = *address;
    peer->seat = seat_of(address->place, address->endpoint);
    peer->death = NET_NO_FAILURE;
    peer->nearby = peer->has_endpoint && address->place != 0 && address->place == station->place &&
                   endpoint_is_local(&peer->endpoint);
}

static bool has_sure_route(const struct net_peer *peer)
{
    return peer->route.node != NO_NODE && !peer->route_in_doubt;
}

bool peer_is_connected(const struct net_peer *peer)
{
    return peer->connector.welcomed || has_sure_route(peer);
}

/* A tcp endpoint needs keys or permission that a peer on ipc may lack, and only its owner and root
 * can open an ipc one. */
bool peer_cannot_call(const struct station *station, const struct net_peer *peer)
{
    const struct endpoint *own = transport_bound(station->transport);
    bool within_reach = peer->nearby && station->self.place != 0 &&
                        (own->tcp ? peer->endpoint.tcp : peer->is_same_user);
    return peer->endpoint_worked && !peer->has_called && !within_reach;
}

void peer_settle_slot(struct net_peer *peer)
{
    const struct channel_session *session = &peer->channel.session;
    bool is_awaited = session->wanted && session->partner == 0;
    channel_set_slot(&peer->channel, channel_is_open(&peer->channel) && !session->away &&
                                         (peer_is_connected(peer) || is_awaited) &&
                                         !lull_is_unused(&peer->channel));
}

static bool sends_on_link(const struct net_peer *peer)
{
    return peer->connector.welcomed && !(has_sure_route(peer) && peer->route_is_newer);
}

void peer_take_route(struct net_peer *peer, const struct arrival *arrival)
{
    peer->route = arrival->route;
    peer->route_descriptor = arrival->descriptor;
    peer->route_is_newer = peer->has_called = true;
    peer->route_in_doubt = false;
    stream_rewind(&peer->channel);
}

static bool is_own_file(const struct endpoint *endpoint)
{
    struct stat file;
    return !endpoint->tcp && stat(endpoint->name, &file) == 0 && file.st_uid == geteuid();
}

void peer_take_link(struct station *station, struct net_peer *peer, struct connector *from)
{
    connector_take_welcome(station, &peer->connector, from);
    peer->endpoint = *link_endpoint(peer->connector.link);
    peer->has_endpoint = peer->endpoint_worked = true;
    peer->is_same_user = is_own_file(&peer->endpoint);
    peer->route_is_newer = false;
    stream_rewind(&peer->channel);
}

/* The peer may have left its own connection because that went dead, unseen from this end. */
void peer_heard_on_link(struct net_peer *peer)
{
    if (sends_on_link(peer))
        return;
    peer->route_is_newer = false;
    stream_rewind(&peer->channel);
}

void peer_doubt_route(struct net_peer *peer)
{
    bool was_in_use = !sends_on_link(peer);
    peer->route_in_doubt = true;
    peer->route_descriptor = -1;
    if (was_in_use)
        stream_rewind(&peer->channel);
}

static void look_for_proof_of_death(struct net_peer *peer)
{
    char error[NET_ERROR_SIZE];
    struct endpoint advertised;
    if (peer->nearby && !has_sure_route(peer) &&
        endpoint_parse(&advertised, peer->address.endpoint, error) == NET_OK &&
        death_is_shown_by_kernel(&advertised)) {
        peer->death = NET_FAILED_DEAD;
        listener_remove_remains(&advertised);
    }
}

void peer_lose_link(struct station *station, struct net_peer *peer, enum net_obstacle obstacle)
{
    if (sends_on_link(peer))
        stream_rewind(&peer->channel);
    if (obstacle != peer->connector.obstacle && obstacle != NET_UNREACHABLE &&
        obstacle != NET_NO_ANSWER && obstacle != NET_OTHER_NODE)
        net_refuse(&station->refusals, "by %s: %s", peer->address.endpoint,
                   net_obstacle_text(obstacle));
    connector_fail(station, &peer->connector, obstacle);
    if (obstacle == NET_UNREACHABLE)
        look_for_proof_of_death(peer);
}

/* A connection between hosts can be broken with neither end told, so silence calls for a new one.
 * A nearby peer too may come by such a way, if this node advertises other than what it bound. */
static bool may_be_cut_off(const struct station *station, const struct net_peer *peer)
{
    const struct channel_session *session = &peer->channel.session;
    return session->away && station->now >= session->heard_at + station->group.away_ms &&
           (!peer->nearby || station->self.place == 0);
}

/* On a slow link a peer that seems silent may be in the middle of a frame. A handshake alone is no
 * sign that a session lives. */
static void look_for_signs_of_life(const struct station *station, struct net_peer *peer)
{
    if (lull_silence(&peer->channel, station->now) < 2 * (uint64_t)station->group.heartbeat_ms)
        return;
    const struct connector *connector = &peer->connector;
    struct connection_news news =
        connection_news(connector->welcomed ? link_descriptor(connector->link) : -1, station->now);
    struct connection_news by_route =
        connection_news(has_sure_route(peer) ? peer->route_descriptor : -1, station->now);
    if (by_route.heard_at > news.heard_at)
        news = by_route;
    channel_note_link(&peer->channel, news.bytes_in > HANDSHAKE_BYTES ? news.heard_at : 0,
                      news.round_trip_ms);
}

void peer_tick(struct station *station, struct net_peer *peer)
{
    struct connector *connector = &peer->connector;
    /* What a dead peer sent may be waiting still, and is worth having. */
    if (peer->death && (transport_is_drained(station->transport) ||
                        station->now >= peer->channel.session.heard_at + LAST_WORDS_MS))
        channel_fail(&peer->channel, peer->death);
    look_for_signs_of_life(station, peer);
    peer->channel.is_lifeline = peer_cannot_call(station, peer) && station_is_sought(station);
    channel_tick(&peer->channel, station->now);
    if (may_be_cut_off(station, peer) && connector->welcomed &&
        station->now >= connector->opened_at + 2 * (uint64_t)station->group.away_ms)
        peer_lose_link(station, peer, NET_NO_ANSWER);
}

/* A peer that came to us will come again if it lives, and we may well have no way to it. So we try
 * only a few times in a failure timeout, in case its own way is broken, and not at all if it holds
 * nothing. A nearby one is always tried, as that is how its death is found. */
static bool waits_for_caller(const struct station *station, const struct net_peer *peer)
{
    const struct channel_session *session = &peer->channel.session;
    const struct connector *connector = &peer->connector;
    bool in_mid_round = connector->link || connector->address_index != 0;
    if (in_mid_round || peer->endpoint_worked || peer->nearby || session->partner == 0)
        return false;
    if (lull_is_unused(&peer->channel))
        return true;
    uint64_t tried_at =
        max_u64(connector->opened_at, connector->resolution ? 0 : connector->asked_at);
    if (tried_at < session->heard_at)
        return false;
    uint64_t pause =
        max_u64(REDIAL_GROWTH * (tried_at - session->heard_at), station->group.away_ms);
    return station->now < tried_at + min_u64(pause, station->group.failure_timeout_ms / 2);
}

static void connect_if_needed(struct station *station, struct net_peer *peer)
{
    const struct keyring *keys = station->keys;
    if (peer->connector.welcomed || !peer->has_endpoint)
        return;
    if (has_sure_route(peer) && !may_be_cut_off(station, peer) && !peer->connector.link)
        return;
    if (waits_for_caller(station, peer))
        return;

    bool secure = keyring_secures(keys, &peer->endpoint);
    bool admitted =
        secure ? keyring_admits(keys, &peer->address.key) : !peer->endpoint.tcp || keys->allows_tcp;
    if (admitted) {
        connector_run(station, &peer->connector, &peer->endpoint,
                      secure ? &peer->address.key : NULL);
    } else if (!peer->has_called && !peer->channel.session.up && !peer->channel.session.doom) {
        channel_fail(&peer->channel, NET_FAILED_UNADMITTED);
        net_refuse(&station->refusals, "to connect to %s: %s", peer->address.endpoint,
                   secure ? "its key is not allowed" : "tcp needs keys");
    }
}

static void send_frames(struct station *station, struct net_peer *peer)
{
    struct net_frame frame;
    while (channel_next_frame(&peer->channel, &frame)) {
        struct net_link *link = sends_on_link(peer) ? peer->connector.link : NULL;
        if (!link && peer->route.node == NO_NODE)
            return;
        enum send_result result = transport_send(station->transport, link, &peer->route, &frame);
        if (result == SEND_DONE) {
            channel_frame_sent(&peer->channel, &frame, station->now);
        } else if (result == SEND_NO_CONNECTION && !link) {
            peer->route.node = NO_NODE;
            stream_rewind(&peer->channel);
        } else {
            if (!peer->channel.session.away)
                station_wake_by(station, station->now + CHANNEL_RETRY_MS);
            return;
        }
    }
}

void peer_serve(struct station *station, struct net_peer *peer)
{
    send_frames(station, peer);
    peer_settle_slot(peer);
    peer->channel.has_link = peer->connector.welcomed;
    if (!channel_is_open(&peer->channel)) {
        connector_reset(station, &peer->connector);
        return;
    }
    if (peer->death)
        station_wake_by(station, station->now);
    else
        connect_if_needed(station, peer);
    station_wake_by(station, channel_deadline(&peer->channel, station->now));
}
