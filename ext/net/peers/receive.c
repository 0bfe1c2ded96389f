/* Deciding whom each arrival is from, and passing it to that peer's channel or to a greeting. */
#include "net/peers/receive.h"

#include "net/peers/greeting.h"

static void receive_on_route(struct net *net, const struct arrival *arrival)
{
    if (arrival->frame.type == FRAME_HELLO) {
        greeting_answer_hello(net, arrival);
        return;
    }
    if (arrival->frame.type != FRAME_DATA && arrival->frame.type != FRAME_RESET)
        return;

    struct net_peer *peer = roster_find(net, arrival->route.node);
    if (!peer || !peer->greeted) {
        /* We have forgotten its greeting, so whatever session it means is over. */
        if (arrival->frame.type == FRAME_DATA)
            transport_send(net->station.transport, NULL, &arrival->route,
                           &(struct net_frame){.type = FRAME_RESET,
                                               .to_session = arrival->frame.from_session});
        return;
    }
    if (!transport_sender_holds(net->station.transport, arrival, &peer->address.key)) {
        greeting_refuse_forgery(net, arrival->route.node);
        return;
    }
    if (peer->route.node == NO_NODE || arrival->route.serial > peer->route.serial)
        peer_take_route(peer, arrival);
    channel_receive(&peer->channel, &arrival->frame, net->station.now);
    roster_touch(net, peer);
}

static void receive_on_link(struct net *net, const struct arrival *arrival)
{
    struct net_peer *peer = roster_find(net, arrival->route.node);
    if (!peer || !peer->connector.welcomed) {
        greeting_take_answer(net, arrival);
    } else if (arrival->frame.type == FRAME_DATA || arrival->frame.type == FRAME_RESET) {
        peer_heard_on_link(peer);
        channel_receive(&peer->channel, &arrival->frame, net->station.now);
        roster_touch(net, peer);
    }
}

void receive_arrival(struct net *net, const struct arrival *arrival)
{
    switch (arrival->kind) {
    case ARRIVAL_FRAME:
        (arrival->link ? receive_on_link : receive_on_route)(net, arrival);
        break;
    case ARRIVAL_LINK_DOWN:
        roster_lose_link(net, arrival, arrival->obstacle);
        break;
    case ARRIVAL_ROUTE_DOWN:
        VEC_EACH (peer, &net->peers)
            if ((*peer)->route.node != NO_NODE &&
                (*peer)->route_descriptor == arrival->descriptor) {
                peer_doubt_route(*peer);
                roster_touch(net, *peer);
            }
        break;
    }
}
