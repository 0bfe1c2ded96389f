/* The transport's reading, writing and waiting. */
#include <errno.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "net/bytes.h"
#include "net/error.h"
#include "net/transport.h"

enum {
    READS_PER_ROUND = 256,
    READS_PER_TURN = 32,
    SOURCES_PER_POLL = 64,

    /* A longer message counts as several, so that bulk traffic keeps no call waiting for long. */
    BYTES_PER_READ = FRAME_MAX_PAYLOAD / READS_PER_ROUND,
};

void source_mark_ready(struct transport *transport, struct source *source)
{
    if (!source->ready)
        TAILQ_INSERT_TAIL(&transport->ready, source, in_ready);
    source->ready = true;
}

static void source_unmark(struct transport *transport, struct source *source)
{
    TAILQ_REMOVE(&transport->ready, source, in_ready);
    source->ready = false;
    transport->turn = READS_PER_TURN;
}

static bool receive_part(struct source *source, zmq_msg_t *part)
{
    return TEMP_FAILURE_RETRY(zmq_msg_recv(part, source->socket, ZMQ_DONTWAIT)) >= 0;
}

static bool send_part(struct source *source, const void *bytes, size_t size, int more)
{
    return TEMP_FAILURE_RETRY(zmq_send(source->socket, bytes, size, ZMQ_DONTWAIT | more)) >= 0;
}

/* True if the message had no further parts. */
static bool skip_rest(struct source *source, zmq_msg_t *part)
{
    bool alone = !zmq_msg_more(part);
    while (zmq_msg_more(part) && receive_part(source, part)) {
    }
    return alone;
}

/* --- Reading. Each take_ function starts with a first part in transport->message, consumes the
 * rest, and returns whether that makes an arrival. --- */

static bool take_message(struct transport *transport, struct source *source,
                         struct arrival *arrival)
{
    zmq_msg_t *part = &transport->message;
    bool routed = true;
    if (!source->link) {
        const uint8_t *id = zmq_msg_data(part);
        routed = zmq_msg_size(part) == ROUTE_SIZE && id[0] == ROUTE_TAG;
        if (routed)
            arrival->route = (struct route){load_u64(id + 1), load_u64(id + 1 + sizeof(node_id))};
        if (!receive_part(source, part))
            return false;
        arrival->descriptor = zmq_msg_get(part, ZMQ_SRCFD);
    }
    if (!skip_rest(source, part) || !routed) {
        arrival->kind = ARRIVAL_REFUSAL;
        net_explain(arrival->refusal, "a message of some other ZeroMQ protocol");
        return true;
    }
    arrival->kind = ARRIVAL_MESSAGE;
    arrival->bytes = zmq_msg_data(part);
    arrival->size = zmq_msg_size(part);
    return true;
}

static void note_link_event(struct transport *transport, struct link *link, int event)
{
    if (link->down)
        return;
    if (event == ZMQ_EVENT_CONNECTED) {
        link->connected = true;
    } else if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED) {
        link->shook_hands = true;
    } else {
        /* A server that holds another key, or misses ours, may just hang up. */
        bool rejected = event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH ||
                        event == ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL ||
                        (link->endpoint.tcp && !link->shook_hands);
        if (!link->connected)
            link->obstacle = NET_UNREACHABLE;
        else if (rejected)
            link->obstacle = NET_KEY_REJECTED;
        link->down = true;
        source_mark_ready(transport, &link->data);
    }
}

static bool take_event(struct transport *transport, struct source *source, struct arrival *arrival)
{
    const uint8_t *bytes = zmq_msg_data(&transport->message);
    uint16_t event;
    int32_t value;
    memcpy(&event, bytes, sizeof event);
    memcpy(&value, bytes + sizeof event, sizeof value);
    skip_rest(source, &transport->message);

    if (source->link) {
        note_link_event(transport, source->link, event);
        return false;
    }
    if (event == ZMQ_EVENT_DISCONNECTED) {
        arrival->kind = ARRIVAL_ROUTE_DOWN;
        arrival->descriptor = value;
        return true;
    }
    /* Other failed handshakes are routine: a node that knows only an endpoint tries each key. */
    if (value != ZMQ_PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH)
        return false;
    arrival->kind = ARRIVAL_REFUSAL;
    net_explain(arrival->refusal, transport_listens_securely(transport)
                                      ? "a connection without a key"
                                      : "a connection with a key, as this endpoint has none");
    return true;
}

/* Answers libzmq's question whether to admit a client (ZeroMQ RFC 27). The key becomes the user id
 * that libzmq puts on each of that client's messages. */
static bool take_key(struct transport *transport, struct source *source, struct arrival *arrival)
{
    enum {
        REQUEST_ID = 1,
        ADDRESS = 3,
        CLIENT_KEY = 6,
    };
    zmq_msg_t *part = &transport->message;
    char id[64], address[INET6_ADDRSTRLEN] = "", user[NET_KEY_TEXT_SIZE];
    size_t id_size = 0;
    struct net_key key = {0};
    for (int index = 1; zmq_msg_more(part) && receive_part(source, part); index++) {
        size_t size = zmq_msg_size(part);
        if (index == REQUEST_ID)
            memcpy(id, zmq_msg_data(part), id_size = min_u64(size, sizeof id));
        else if (index == ADDRESS)
            memcpy(address, zmq_msg_data(part), min_u64(size, sizeof address - 1));
        else if (index == CLIENT_KEY && size == NET_KEY_SIZE)
            memcpy(key.bytes, zmq_msg_data(part), size);
    }

    bool admitted = keyring_admits(&transport->keys, &key);
    net_key_format(&key, user);
    (void)(send_part(source, "1.0", 3, ZMQ_SNDMORE) &&
           send_part(source, id, id_size, ZMQ_SNDMORE) &&
           send_part(source, admitted ? "200" : "400", 3, ZMQ_SNDMORE) &&
           send_part(source, "", 0, ZMQ_SNDMORE) &&
           send_part(source, user, strlen(user), ZMQ_SNDMORE) && send_part(source, "", 0, 0));
    arrival->kind = ARRIVAL_REFUSAL;
    net_explain(arrival->refusal, "a connection from %s, whose key %s is not allowed", address,
                user);
    return !admitted;
}

static bool take(struct transport *transport, struct source *source, struct arrival *arrival)
{
    if (source == &transport->authenticator)
        return take_key(transport, source, arrival);
    if (source == (source->link ? &source->link->monitor : &transport->monitor))
        return take_event(transport, source, arrival);
    return take_message(transport, source, arrival);
}

void transport_poll(struct transport *transport)
{
    struct epoll_event events[SOURCES_PER_POLL];
    long count = TEMP_FAILURE_RETRY(epoll_wait(transport->poller, events, SOURCES_PER_POLL, 0));
    for (long i = 0; i < count; i++)
        if (events[i].data.ptr)
            source_mark_ready(transport, events[i].data.ptr);
    transport->budget = READS_PER_ROUND;
    transport->turn = READS_PER_TURN;
}

bool transport_next(struct transport *transport, struct arrival *arrival)
{
    while (transport->budget != 0 && !transport_is_drained(transport)) {
        struct source *source = TAILQ_FIRST(&transport->ready);
        struct link *link = arrival->link = source->link;
        transport->budget--;
        if (!receive_part(source, &transport->message)) {
            source_unmark(transport, source);
            arrival->kind = ARRIVAL_LINK_DOWN;
            if (link && link->down && source == &link->data)
                return true;
            continue;
        }
        size_t extra_reads = zmq_msg_size(&transport->message) / BYTES_PER_READ;
        transport->budget -= (unsigned)min_u64(extra_reads, transport->budget);
        if (--transport->turn == 0 || transport->budget == 0) {
            source_unmark(transport, source);
            source_mark_ready(transport, source);
        }
        if (take(transport, source, arrival))
            return true;
    }
    return false;
}

bool transport_sender_holds(const struct transport *transport, const struct arrival *arrival,
                            const struct net_key *key)
{
    if (arrival->link)
        return !arrival->link->secure || net_key_equal(&arrival->link->key, key);
    if (!transport_listens_securely(transport))
        return true;
    char expected[NET_KEY_TEXT_SIZE];
    net_key_format(key, expected);
    const char *user = zmq_msg_gets(&transport->message, "User-Id");
    return user && strcmp(user, expected) == 0;
}

/* --- Writing --- */

/* Sending can consume the signal of a message that has arrived. */
static void recheck(struct transport *transport, struct source *source)
{
    int events = 0;
    size_t size = sizeof events;
    if (source->ready)
        return;
    if (zmq_getsockopt(source->socket, ZMQ_EVENTS, &events, &size) != 0 || (events & ZMQ_POLLIN))
        source_mark_ready(transport, source);
}

enum send_result transport_send(struct transport *transport, struct link *link,
                                const struct route *route, const struct frame *frame)
{
    struct source *source = link ? &link->data : &transport->router;
    zmq_msg_t message;
    if (zmq_msg_init_size(&message, frame_size(frame)) != 0)
        return SEND_LATER;
    frame_write(frame, zmq_msg_data(&message));

    uint8_t id[ROUTE_SIZE];
    if (!link)
        route_encode(route, id);
    enum send_result result = SEND_DONE;
    if ((!link && !send_part(source, id, sizeof id, ZMQ_SNDMORE)) ||
        TEMP_FAILURE_RETRY(zmq_msg_send(&message, source->socket, ZMQ_DONTWAIT)) < 0) {
        result = errno == EHOSTUNREACH ? SEND_NO_CONNECTION : SEND_LATER;
        zmq_msg_close(&message);
    }
    recheck(transport, source);
    return result;
}

void route_encode(const struct route *route, uint8_t id[ROUTE_SIZE])
{
    id[0] = ROUTE_TAG;
    store_u64(id + 1, route->node);
    store_u64(id + 1 + sizeof(node_id), route->serial);
}

/* --- Waiting --- */

static void set_bell(struct transport *transport, bool rung)
{
    eventfd_t count;
    if (rung != transport->bell_rung &&
        (rung ? eventfd_write(transport->bell, 1) : eventfd_read(transport->bell, &count)) == 0)
        transport->bell_rung = rung;
}

/* The timer is never read: it stays readable until it is set anew. */
void transport_wake_at(struct transport *transport, uint64_t deadline)
{
    set_bell(transport, !transport_is_drained(transport));
    if (deadline == transport->timer_at)
        return;
    struct itimerspec when = {0};
    if (deadline != NET_NEVER)
        when.it_value = (struct timespec){.tv_sec = (time_t)(deadline / 1000),
                                          .tv_nsec = (long)(deadline % 1000) * 1000000 + 1};
    if (timerfd_settime(transport->timer, TFD_TIMER_ABSTIME, &when, NULL) == 0)
        transport->timer_at = deadline;
}
