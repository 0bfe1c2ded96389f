/* This node's own end of every connection: its identity, its transport and its next wake-up. */
#ifndef DGC_NET_PEERS_STATION_H
#define DGC_NET_PEERS_STATION_H

#include "net/channel/channel.h"
#include "net/zeromq/transport.h"

struct station {
    struct net_address self;
    uint64_t place, seat; /* ours, even where `self` does not tell them */
    uint64_t features;
    const struct keyring *keys;
    struct transport *transport; /* owned */
    struct channel_group group;
    struct refusal_log refusals;
    uint64_t now;       /* the time of the step or flush that is running */
    uint64_t timers_at; /* no peer or dial has a timer before this */
};

/* Draws a node id and listens. The keys must outlast the station, which must not move. */
enum net_status station_open(struct station *station, const struct net_config *config,
                             const struct net_host *host, const struct keyring *keys,
                             char error[NET_ERROR_SIZE]);

static inline void station_set_time(struct station *station, uint64_t now)
{
    station->now = now;
    refusal_log_advance(&station->refusals, now);
}

static inline void station_wake_by(struct station *station, uint64_t deadline)
{
    station->timers_at = min_u64(station->timers_at, deadline);
}

static inline bool station_is_sought(const struct station *station)
{
    const struct net_host *host = &station->group.host;
    return host->is_sought && host->is_sought(host->context);
}

/* Sends our address and features in a hello or a welcome. */
bool station_greet(struct station *station, enum frame_type type, struct net_link *link,
                   const struct route *route);

#endif
