/* The pace of attempts to connect, and the one place where a link changes hands. */
#include "net/peers/connector.h"

enum {
    FIRST_DELAY_MS = 2,
    LONGEST_DIAL_DELAY_MS = 100, /* somebody is waiting for a dial */
    LEAST_PATIENCE_MS = 2000,
};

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
    *connector = (struct connector){.node = connector->node};
}

void connector_fail(struct station *station, struct connector *connector,
                    enum net_obstacle obstacle)
{
    uint64_t longest =
        connector->node == NO_NODE ? LONGEST_DIAL_DELAY_MS : station->group.heartbeat_ms;
    connector_hang_up(station, connector);
    connector->obstacle = obstacle;
    if (obstacle == NET_UNREACHABLE || obstacle == NET_NO_ANSWER)
        connector->prefer_ipv6 = !connector->prefer_ipv6;
    connector->retry_at = station->now + connector->delay_ms;
    connector->delay_ms =
        (uint32_t)min_u64(2 * (uint64_t)connector->delay_ms + FIRST_DELAY_MS, longest);
    station_wake_by(station, connector->retry_at);
}

void connector_take_welcome(struct station *station, struct connector *connector,
                            struct connector *from)
{
    if (from != connector) {
        connector_hang_up(station, connector);
        *connector = (struct connector){.node = connector->node,
                                        .link = from->link,
                                        .opened_at = from->opened_at,
                                        .prefer_ipv6 = from->prefer_ipv6};
        *from = (struct connector){0};
        link_set_node(connector->link, connector->node);
    }
    connector->welcomed = true;
    connector->delay_ms = 0;
}

void connector_run(struct station *station, struct connector *connector,
                   const struct endpoint *endpoint, const struct net_key *key)
{
    uint64_t patience = max_u64(2 * (uint64_t)station->group.away_ms, LEAST_PATIENCE_MS);
    if (connector->link && station->now >= connector->opened_at + patience)
        connector_fail(station, connector, NET_NO_ANSWER);

    if (!connector->link && station->now >= connector->retry_at) {
        if (endpoint_belongs_to_stranger(endpoint)) {
            net_refuse(&station->refusals, "to connect to %s, which belongs to another user",
                       endpoint->name);
            connector_fail(station, connector, NET_UNREACHABLE);
            return;
        }
        connector->link = transport_connect(station->transport, endpoint, connector->node, key,
                                            connector->prefer_ipv6);
        connector->opened_at = station->now;
        if (!connector->link || !station_greet(station, FRAME_HELLO, connector->link, NULL))
            connector_fail(station, connector, NET_CROWDED);
    }
    station_wake_by(station,
                    connector->link ? connector->opened_at + patience : connector->retry_at);
}
