/* The router and the links as one whole, which reads from each of them in turn. */
#include "net/zeromq/transport.h"

#include <errno.h>
#include <unistd.h>

#include "net/access/descriptors.h"
#include "net/zeromq/link.h"
#include "net/zeromq/router.h"

enum {
    SOCKETS_PER_LINK = 3,
    SPARE_SOCKETS = 1024, /* for dials, and for sockets that libzmq has yet to reap */
    READS_PER_ROUND = 256,
    READS_PER_TURN = 32,

    /* A longer message counts as several, so that bulk traffic keeps no call waiting for long. */
    BYTES_PER_READ = FRAME_MAX_PAYLOAD / READS_PER_ROUND,
};

struct transport {
    struct socket_set set;
    struct router router;
    LIST_HEAD(, net_link) links;
    unsigned budget, turn; /* reads left in this round, and for the socket at the front */
};

/* --- Opening and closing --- */

static bool open_context(struct socket_set *set)
{
    set->context = zmq_ctx_new();
    if (!set->context)
        return false;
    uint64_t wanted = (uint64_t)set->config.peer_limit * SOCKETS_PER_LINK + SPARE_SOCKETS;
    uint64_t most = (uint64_t)zmq_ctx_get(set->context, ZMQ_SOCKET_LIMIT);
    return zmq_ctx_set(set->context, ZMQ_MAX_SOCKETS, (int)min_u64(wanted, most)) == 0;
}

enum net_status transport_open(struct transport **opened, const struct endpoint *endpoint,
                               struct transport_config config, char error[NET_ERROR_SIZE])
{
    descriptors_plug_standard();
    /* libzmq aborts if it runs out while it starts its threads. */
    if (!descriptors_suffice(FREE_TO_START))
        return net_error(error, NET_SYSTEM,
                         "cannot set up ZeroMQ: %s: it needs %d free descriptors (see ulimit -n)",
                         strerror(EMFILE), FREE_TO_START);
    struct transport *transport = mem_zeroed(1, sizeof *transport);
    if (!transport)
        return net_error(error, NET_NO_MEMORY, "out of memory");
    struct listener listener;
    enum net_status status = listener_open(&listener, endpoint, config.refusals, error);
    if (status != NET_OK) {
        mem_free(transport);
        return status;
    }
    struct socket_set *set = &transport->set;
    set->config = config;
    door_init(&transport->router.door, &listener);
    zmq_msg_init(&set->part);
    if (!poller_open(&set->poller) || !open_context(set) || !router_open(&transport->router, set)) {
        net_explain(error, "cannot set up ZeroMQ: %s", zmq_strerror(errno));
        transport_close(transport);
        return NET_SYSTEM;
    }
    *opened = transport;
    return NET_OK;
}

void transport_close(struct transport *transport)
{
    struct socket_set *set = &transport->set;
    for (struct net_link *link = LIST_FIRST(&transport->links), *next; link; link = next) {
        next = LIST_NEXT(link, in_transport);
        transport_disconnect(transport, link);
    }
    bool may_end = door_close(&transport->router.door, set);
    zmq_msg_close(&set->part);
    if (may_end) {
        router_close(&transport->router, set);
        if (set->context)
            (void)TEMP_FAILURE_RETRY(zmq_ctx_term(set->context));
        door_free(&transport->router.door);
    }
    poller_close(&set->poller);
    mem_free(transport);
}

/* libzmq cannot be called in a forked child. */
void transport_abandon(struct transport *transport)
{
    poller_close(&transport->set.poller);
    door_abandon(&transport->router.door);
    socket_abandon(&transport->router.data);
    socket_abandon(&transport->router.monitor);
    socket_abandon(&transport->router.authenticator);
    for (struct net_link *link = LIST_FIRST(&transport->links), *next; link; link = next) {
        next = LIST_NEXT(link, in_transport);
        link_abandon(link);
        mem_free(link);
    }
    mem_free(transport);
}

const struct endpoint *transport_bound(const struct transport *transport)
{
    return &transport->router.door.listener.bound;
}

/* --- Links --- */

struct net_link *transport_connect(struct transport *transport, const struct endpoint *endpoint,
                                   const union socket_address *address, node_id node,
                                   const struct net_key *key)
{
    if (!socket_set_has_room(&transport->set, FREE_TO_CONNECT))
        return NULL;
    struct net_link *link = mem_zeroed(1, sizeof *link);
    if (!link)
        return NULL;
    link->endpoint = *endpoint;
    link->node = node;
    link->secure = key != NULL;
    if (key)
        link->key = *key;
    LIST_INSERT_HEAD(&transport->links, link, in_transport);
    if (link_open(link, &transport->set, address))
        return link;
    transport_disconnect(transport, link);
    return NULL;
}

bool transport_is_opening(const struct transport *transport)
{
    return transport->set.opening != 0;
}

void transport_disconnect(struct transport *transport, struct net_link *link)
{
    link_close(link, &transport->set);
    LIST_REMOVE(link, in_transport);
    mem_free(link);
}

void link_set_node(struct net_link *link, node_id node)
{
    link->node = node;
}

const struct endpoint *link_endpoint(const struct net_link *link)
{
    return &link->endpoint;
}

/* --- Traffic --- */

/* Sending can consume the signal of a message that has arrived. */
static void recheck(struct poller *poller, struct polled_socket *socket)
{
    int events = 0;
    size_t size = sizeof events;
    if (!socket->ready &&
        (zmq_getsockopt(socket->handle, ZMQ_EVENTS, &events, &size) != 0 || (events & ZMQ_POLLIN)))
        poller_set_ready(poller, socket, true);
}

enum send_result transport_send(struct transport *transport, struct net_link *link,
                                const struct route *route, const struct net_frame *frame)
{
    struct polled_socket *socket = link ? &link->data : &transport->router.data;
    struct net_counters *counters = transport->set.config.counters;
    zmq_msg_t message;
    if (zmq_msg_init_size(&message, frame_size(frame)) != 0)
        return SEND_LATER;
    frame_write(frame, zmq_msg_data(&message));

    uint8_t id[ROUTE_SIZE];
    if (!link)
        route_encode(route, id);
    enum send_result result = SEND_DONE;
    if ((!link && !socket_send(socket, id, sizeof id, ZMQ_SNDMORE)) ||
        TEMP_FAILURE_RETRY(zmq_msg_send(&message, socket->handle, ZMQ_DONTWAIT)) < 0) {
        result = errno == EHOSTUNREACH ? SEND_NO_CONNECTION : SEND_LATER;
        zmq_msg_close(&message);
    } else if (frame->flags & FRAME_HEARTBEAT) {
        counters->heartbeats_out++;
    } else {
        counters->messages_out++;
        counters->bytes_out += frame_size(frame);
    }
    recheck(&transport->set.poller, socket);
    return result;
}

/* Parses the bytes in set->part. True if that makes an arrival. */
static bool take_frame(struct transport *transport, struct arrival *arrival)
{
    const struct transport_config *config = &transport->set.config;
    const uint8_t *bytes = zmq_msg_data(&transport->set.part);
    size_t size = zmq_msg_size(&transport->set.part);
    enum frame_verdict verdict = frame_parse(&arrival->frame, bytes, size);
    if (verdict == FRAME_VALID && (arrival->frame.flags & FRAME_HEARTBEAT)) {
        config->counters->heartbeats_in++;
    } else {
        config->counters->messages_in++;
        config->counters->bytes_in += size;
    }

    arrival->kind = verdict == FRAME_VALID ? ARRIVAL_FRAME : ARRIVAL_LINK_DOWN;
    if (verdict == FRAME_MALFORMED)
        net_refuse(config->refusals, "a malformed message of %zu bytes", size);
    if (verdict != FRAME_OTHER_VERSION)
        return verdict == FRAME_VALID;
    net_refuse(config->refusals, "a message of protocol version %u: this is version %u", bytes[0],
               FRAME_VERSION);
    if (!arrival->link)
        transport_send(transport, NULL, &arrival->route,
                       &(struct net_frame){.type = FRAME_REFUSAL});
    arrival->obstacle = NET_WRONG_VERSION;
    return arrival->link != NULL;
}

/* Reads the rest of a message that has begun on the socket. True if that makes an arrival. */
static bool take(struct transport *transport, struct polled_socket *socket, struct arrival *arrival)
{
    struct socket_set *set = &transport->set;
    struct router *router = &transport->router;
    struct net_link *link = socket->link;
    if (socket == &router->monitor)
        return router_take_monitor(router, set, arrival);
    if (socket == &router->authenticator) {
        router_take_authenticator(router, set);
    } else if (link && socket == &link->monitor) {
        link_take_event(link, set);
    } else if ((link || router_take_data(router, set, arrival)) && !zmq_msg_more(&set->part)) {
        return take_frame(transport, arrival);
    } else {
        socket_skip_rest(set, socket);
        net_refuse(set->config.refusals, "a message of some other ZeroMQ protocol");
    }
    return false;
}

void transport_poll(struct transport *transport, uint64_t now)
{
    door_tick(&transport->router.door, &transport->set, now);
    poller_gather(&transport->set.poller);
    transport->budget = READS_PER_ROUND;
    transport->turn = READS_PER_TURN;
}

/* A socket that may have more goes to the back of the line. */
static void end_turn(struct transport *transport, struct polled_socket *socket, bool has_more)
{
    poller_set_ready(&transport->set.poller, socket, false);
    poller_set_ready(&transport->set.poller, socket, has_more);
    transport->turn = READS_PER_TURN;
}

bool transport_next(struct transport *transport, struct arrival *arrival)
{
    struct socket_set *set = &transport->set;
    struct door *door = &transport->router.door;
    while (transport->budget != 0 && !transport_is_drained(transport)) {
        struct polled_socket *socket = TAILQ_FIRST(&set->poller.ready);
        struct net_link *link = arrival->link = socket->link;
        arrival->route.node = link ? link->node : NO_NODE;
        transport->budget--;
        if (socket == &door->knock || socket == &door->bell) {
            end_turn(transport, socket, false);
            door_serve(door, set);
            continue;
        }
        if (!socket_receive(set, socket)) {
            end_turn(transport, socket, false);
            if (!link || !link->down || socket != &link->data)
                continue;
            arrival->kind = ARRIVAL_LINK_DOWN;
            arrival->obstacle = link->obstacle;
            return true;
        }
        size_t extra_reads = zmq_msg_size(&set->part) / BYTES_PER_READ;
        transport->budget -= (unsigned)min_u64(extra_reads, transport->budget);
        if (--transport->turn == 0 || transport->budget == 0)
            end_turn(transport, socket, true);
        if (take(transport, socket, arrival))
            return true;
    }
    return false;
}

bool transport_is_drained(const struct transport *transport)
{
    return TAILQ_EMPTY(&transport->set.poller.ready);
}

bool transport_sender_holds(const struct transport *transport, const struct arrival *arrival,
                            const struct net_key *key)
{
    if (arrival->link)
        return !arrival->link->secure || net_key_equal(&arrival->link->key, key);
    return router_sender_holds(&transport->router, &transport->set, key);
}

int transport_descriptor(const struct transport *transport)
{
    return transport->set.poller.descriptor;
}

void transport_wake_at(struct transport *transport, uint64_t deadline)
{
    poller_wake_at(&transport->set.poller, min_u64(deadline, transport->router.door.due_at));
}
