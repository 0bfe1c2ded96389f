/* Keeping a way open to each peer that has a session, and sending on it. */
#include "net/peers/peer.h"

#include "net/access/connection.h"
#include "net/access/listener.h"
#include "net/peers/death.h"

#define LAST_WORDS_MS 100
#define HANDSHAKE_BYTES 2048 /* at most; they alone are no sign that a session lives */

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

static bool sends_on_link(const struct net_peer *peer)
{
    return peer->connector.welcomed && !(has_sure_route(peer) && peer->route_is_newer);
}

void peer_take_route(struct net_peer *peer, const struct arrival *arrival)
{
    peer->route = arrival->route;
    peer->route_descriptor = arrival->descriptor;
    peer->route_is_newer = true;
    peer->route_in_doubt = false;
    stream_rewind(&peer->channel);
}

void peer_take_link(struct station *station, struct net_peer *peer, struct connector *from)
{
    connector_take_welcome(station, &peer->connector, from);
    peer->endpoint = *link_endpoint(peer->connector.link);
    peer->has_endpoint = peer->endpoint_worked = true;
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
        obstacle != NET_NO_ANSWER)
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

/* On a slow link a peer that seems silent may be in the middle of a frame. */
static void look_for_signs_of_life(const struct station *station, struct net_peer *peer)
{
    if (station->now < peer->channel.session.heard_at + 2 * (uint64_t)station->group.heartbeat_ms)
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
    channel_tick(&peer->channel, station->now);
    if (may_be_cut_off(station, peer) && connector->welcomed &&
        station->now >= connector->opened_at + 2 * (uint64_t)station->group.away_ms)
        peer_lose_link(station, peer, NET_NO_ANSWER);
}

static void connect_if_needed(struct station *station, struct net_peer *peer)
{
    const struct keyring *keys = station->keys;
    if (peer->connector.welcomed || !peer->has_endpoint)
        return;
    if (has_sure_route(peer) && !may_be_cut_off(station, peer) && !peer->connector.link)
        return;

    bool secure = keyring_secures(keys, &peer->endpoint);
    bool admitted =
        secure ? keyring_admits(keys, &peer->address.key) : !peer->endpoint.tcp || keys->allows_tcp;
    if (admitted) {
        connector_run(station, &peer->connector, &peer->endpoint,
                      secure ? &peer->address.key : NULL);
    } else if (peer->route.node == NO_NODE && !peer->channel.session.up &&
               !peer->channel.session.doom) {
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
