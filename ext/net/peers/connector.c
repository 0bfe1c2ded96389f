/* The pace and order of attempts to connect, and the one place where a link changes hands. */
#include "net/peers/connector.h"

#include "net/access/connection.h"
#include "net/access/descriptors.h"

enum {
    FIRST_DELAY_MS = 2,
    LONGEST_DIAL_DELAY_MS = 100, /* somebody is waiting for a dial */
    LEAST_PATIENCE_MS = 2000,

    FIRST_HURRY_MS = 300, /* for one of several addresses to connect; a later round gives more */
    MOST_HURRIED_ROUNDS = 3,
    ANSWER_KEPT_MS = 1000, /* spares the resolver a question for every attempt */
    SLOW_RESOLVER_MS = 250,
    LONGEST_RESOLVER_POLL_MS = 50,

    /* Of `furthest`. Between these two, each byte of the handshake counts one. */
    CONNECTED = 1,
    WELCOMED = CONNECTED + HANDSHAKE_BYTES + 1,
};

/* Of the host name. Zero if there is none, or no answer yet. */
static unsigned address_count(const struct connector *connector)
{
    const struct address_list *list =
        connector->resolution ? resolution_result(connector->resolution) : NULL;
    return list ? list->count : 0;
}

void connector_free(struct connector *connector)
{
    resolution_end(connector->resolution);
    connector->resolution = NULL;
}

void connector_hang_up(struct station *station, struct connector *connector)
{
    if (connector->link)
        transport_disconnect(station->transport, connector->link);
    connector->link = NULL;
    connector->welcomed = false;
}

void connector_reset(struct station *station, struct connector *connector)
{
    connector_hang_up(station, connector);
    connector_free(connector);
    *connector = (struct connector){.node = connector->node};
}

uint64_t connector_progress_at(struct connector *connector, uint64_t now)
{
    struct connection_news news =
        connection_news(connector->link ? link_descriptor(connector->link) : -1, now);
    uint64_t reached = CONNECTED + min_u64(news.bytes_in, HANDSHAKE_BYTES);
    if (news.heard_at != 0 && reached > connector->furthest) {
        connector->furthest = reached;
        connector->progress_at = news.heard_at;
    }
    return connector->progress_at;
}

void connector_start_over(struct station *station, struct connector *connector)
{
    connector_hang_up(station, connector);
    connector->furthest = 0;
    connector->progress_at = station->now;
    station_wake_by(station, station->now);
}

/* What a node at one address said matters more than that another address is dead. */
static enum net_obstacle more_telling(enum net_obstacle earlier, enum net_obstacle later)
{
    return earlier == NET_NO_ANSWER || earlier == NET_UNREACHABLE ? later : earlier;
}

static void end_round(struct station *station, struct connector *connector)
{
    if (connector->hurried && connector->hurried_rounds < MOST_HURRIED_ROUNDS)
        connector->hurried_rounds++;
    connector->hurried = false;
    connector->address_index = 0;
    connector->round_obstacle = NET_NO_ANSWER;
    if (station->now >= connector->asked_at + ANSWER_KEPT_MS)
        connector_free(connector);
}

void connector_fail(struct station *station, struct connector *connector,
                    enum net_obstacle obstacle)
{
    uint64_t longest =
        connector->node == NO_NODE ? LONGEST_DIAL_DELAY_MS : station->group.heartbeat_ms;
    connector_hang_up(station, connector);
    if (++connector->address_index < address_count(connector)) {
        connector->round_obstacle = more_telling(connector->round_obstacle, obstacle);
        station_wake_by(station, station->now);
        return;
    }
    connector->obstacle = more_telling(connector->round_obstacle, obstacle);
    end_round(station, connector);
    connector->retry_at = station->now + connector->delay_ms;
    connector->delay_ms =
        (uint32_t)min_u64(2 * (uint64_t)connector->delay_ms + FIRST_DELAY_MS, longest);
    station_wake_by(station, connector->retry_at);
}

void connector_take_welcome(struct station *station, struct connector *connector,
                            struct connector *from)
{
    struct net_link *link = from->link;
    uint64_t progress_at = from->furthest == WELCOMED ? from->progress_at : station->now;
    from->link = NULL;
    connector_reset(station, from);
    connector_reset(station, connector);
    link_set_node(link, connector->node);
    connector->link = link;
    connector->opened_at = station->now;
    connector->welcomed = true;
    connector->furthest = WELCOMED;
    connector->progress_at = progress_at;
}

/* False if there is none to try yet, and then the next run is arranged. */
static bool choose_address(struct station *station, struct connector *connector,
                           const struct endpoint *endpoint, union socket_address *address)
{
    if (endpoint_socket_address(endpoint, address) != 0)
        return true;
    if (!connector->resolution) {
        /* A resolver that cannot open its files would call the name unknown. */
        if (descriptors_suffice(FREE_TO_CONNECT))
            connector->resolution = resolution_begin(endpoint);
        connector->asked_at = station->now;
    }
    if (!connector->resolution) {
        connector_fail(station, connector, NET_CROWDED);
        return false;
    }
    const struct address_list *list = resolution_result(connector->resolution);
    if (!list) {
        uint64_t waited = station->now - connector->asked_at;
        connector->retry_at = station->now + min_u64(waited / 2 + 1, LONGEST_RESOLVER_POLL_MS);
        if (waited >= SLOW_RESOLVER_MS)
            connector->obstacle = NET_UNRESOLVED;
        return false;
    }
    if (list->count == 0) {
        connector_fail(station, connector, NET_UNRESOLVED);
        return false;
    }
    *address = list->at[connector->address_index];
    return true;
}

static void attempt(struct station *station, struct connector *connector,
                    const struct endpoint *endpoint, const struct net_key *key)
{
    union socket_address address;
    if (endpoint_belongs_to_stranger(endpoint)) {
        net_refuse(&station->refusals, "to connect to %s, which belongs to another user",
                   endpoint->name);
        connector_fail(station, connector, NET_UNREACHABLE);
        return;
    }
    if (!choose_address(station, connector, endpoint, &address))
        return;
    connector->link =
        transport_connect(station->transport, endpoint, &address, connector->node, key);
    if (!connector->link && transport_is_opening(station->transport)) {
        connector->retry_at = station->now + FIRST_DELAY_MS;
        return;
    }
    connector->opened_at = station->now;
    if (!connector->link || !station_greet(station, FRAME_HELLO, connector->link, NULL))
        connector_fail(station, connector, NET_CROWDED);
}

/* An address that drops packets must not use up the time that the others need. */
static bool is_in_a_hurry(const struct connector *connector)
{
    return address_count(connector) > 1 && !link_has_connected(connector->link);
}

/* A handshake takes up to six round trips, so each sign of progress renews the patience. */
static uint64_t gives_up_at(const struct station *station, const struct connector *connector)
{
    uint64_t patience = max_u64(2 * (uint64_t)station->group.away_ms, LEAST_PATIENCE_MS);
    if (is_in_a_hurry(connector))
        patience = min_u64(patience, (uint64_t)FIRST_HURRY_MS << 2 * connector->hurried_rounds);
    uint64_t heard_at = connection_news(link_descriptor(connector->link), station->now).heard_at;
    return max_u64(connector->opened_at, heard_at) + patience;
}

void connector_run(struct station *station, struct connector *connector,
                   const struct endpoint *endpoint, const struct net_key *key)
{
    if (connector->link && station->now >= gives_up_at(station, connector)) {
        connector->hurried |= is_in_a_hurry(connector);
        connector_fail(station, connector, NET_NO_ANSWER);
    }
    if (!connector->link && station->now >= connector->retry_at)
        attempt(station, connector, endpoint, key);
    station_wake_by(station,
                    connector->link ? gives_up_at(station, connector) : connector->retry_at);
}
