/* Opening and closing sockets. */
#include "net/transport.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "net/bytes.h"
#include "net/error.h"

enum {
    QUEUED_FRAMES = 256, /* in libzmq, for each connection and direction */
    CURVE_OVERHEAD = 64,
    LINGER_MS = 50,
    NEVER_RECONNECT_MS = 1000 * 1000 * 1000, /* turning it off would discard unread messages */
    PROBE_AFTER_S = 60,
    PROBE_INTERVAL_S = 10,
    SOCKETS_PER_LINK = 3,
    SPARE_SOCKETS = 1024, /* for dials, and for sockets that libzmq has yet to reap */
};

static bool set_int(void *socket, int option, int value)
{
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

static bool set_key(void *socket, int option, const struct net_key *key)
{
    return zmq_setsockopt(socket, option, key->bytes, NET_KEY_SIZE) == 0;
}

/* libzmq's threads block while they look a name up, so links to names get one of their own. */
enum io_thread {
    MAIN_THREAD = 1,
    RESOLVING_THREAD = 2,
};

static bool set_thread(void *socket, enum io_thread thread)
{
    uint64_t mask = thread;
    return zmq_setsockopt(socket, ZMQ_AFFINITY, &mask, sizeof mask) == 0;
}

static bool set_limits(void *socket)
{
    int64_t largest = FRAME_MAX_SIZE + CURVE_OVERHEAD;
    return zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &largest, sizeof largest) == 0 &&
           set_int(socket, ZMQ_SNDHWM, QUEUED_FRAMES) && set_int(socket, ZMQ_RCVHWM, QUEUED_FRAMES);
}

/* Signals interrupt even the calls of libzmq that never wait. */
static bool attach(int (*bind_or_connect)(void *, const char *), void *socket, const char *endpoint)
{
    return TEMP_FAILURE_RETRY(bind_or_connect(socket, endpoint)) == 0;
}

static bool source_open(struct transport *transport, struct source *source, int type)
{
    size_t size = sizeof source->descriptor;
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = source};
    source->descriptor = -1;
    source->socket = zmq_socket(transport->context, type);
    if (!source->socket)
        return false;
    /* A socket signals nothing until it has been found empty once. */
    source_mark_ready(transport, source);
    return set_int(source->socket, ZMQ_LINGER, 0) &&
           zmq_getsockopt(source->socket, ZMQ_FD, &source->descriptor, &size) == 0 &&
           epoll_ctl(transport->poller, EPOLL_CTL_ADD, source->descriptor, &event) == 0;
}

static void source_close(struct transport *transport, struct source *source)
{
    if (!source->socket)
        return;
    if (source->ready)
        TAILQ_REMOVE(&transport->ready, source, in_ready);
    (void)epoll_ctl(transport->poller, EPOLL_CTL_DEL, source->descriptor, NULL);
    zmq_close(source->socket);
    *source = (struct source){0};
}

/* libzmq's thread blocks on a monitor that is full or has no reader. So the reader has no limit,
 * and monitoring stops before it is closed. */
static bool monitor_open(struct transport *transport, struct source *monitor, void *socket,
                         int events)
{
    char name[sizeof "inproc://" + 16];
    (void)snprintf(name, sizeof name, "inproc://%" PRIx64, ++transport->last_serial);
    return source_open(transport, monitor, ZMQ_PAIR) && set_int(monitor->socket, ZMQ_RCVHWM, 0) &&
           TEMP_FAILURE_RETRY(zmq_socket_monitor(socket, name, events)) == 0 &&
           attach(zmq_connect, monitor->socket, name);
}

static void close_monitored(struct transport *transport, struct source *data,
                            struct source *monitor, int linger_ms)
{
    if (data->socket) {
        (void)zmq_socket_monitor(data->socket, NULL, 0);
        (void)set_int(data->socket, ZMQ_LINGER, linger_ms);
    }
    source_close(transport, monitor);
    source_close(transport, data);
}

/* --- Links --- */

static bool link_connect(struct transport *transport, struct link *link, bool prefer_ipv6)
{
    const int events = ZMQ_EVENT_CONNECTED | ZMQ_EVENT_CONNECT_RETRIED | ZMQ_EVENT_DISCONNECTED |
                       ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                       ZMQ_EVENT_HANDSHAKE_FAILED_AUTH;
    if (!source_open(transport, &link->data, ZMQ_DEALER))
        return false;
    void *socket = link->data.socket;
    if (link->secure &&
        !(set_key(socket, ZMQ_CURVE_SERVERKEY, &link->key) &&
          set_key(socket, ZMQ_CURVE_PUBLICKEY, keyring_public_key(&transport->keys)) &&
          set_key(socket, ZMQ_CURVE_SECRETKEY, &transport->keys.secret_key)))
        return false;

    uint8_t route[ROUTE_SIZE];
    route_encode(&(struct route){transport->self, ++transport->last_serial}, route);

    char text[NET_ENDPOINT_SIZE];
    union socket_address address;
    endpoint_format(&link->endpoint, text);
    bool numeric = endpoint_socket_address(&link->endpoint, &address) != 0;
    return set_limits(socket) && set_int(socket, ZMQ_RECONNECT_IVL, NEVER_RECONNECT_MS) &&
           set_int(socket, ZMQ_IPV6, numeric ? address.any.sa_family == AF_INET6 : prefer_ipv6) &&
           set_thread(socket, numeric ? MAIN_THREAD : RESOLVING_THREAD) &&
           zmq_setsockopt(socket, ZMQ_ROUTING_ID, route, sizeof route) == 0 &&
           monitor_open(transport, &link->monitor, socket, events) &&
           attach(zmq_connect, socket, text);
}

struct link *link_open(struct transport *transport, const struct endpoint *endpoint,
                       const struct net_key *key, bool prefer_ipv6, void *owner)
{
    struct link *link = mem_zeroed(1, sizeof *link);
    if (!link)
        return NULL;
    link->data.link = link->monitor.link = link;
    link->endpoint = *endpoint;
    link->owner = owner;
    link->secure = key != NULL;
    if (key)
        link->key = *key;
    LIST_INSERT_HEAD(&transport->links, link, in_transport);
    if (link_connect(transport, link, prefer_ipv6))
        return link;
    link_close(transport, link);
    return NULL;
}

void link_close(struct transport *transport, struct link *link)
{
    close_monitored(transport, &link->data, &link->monitor,
                    link->shook_hands && !link->down ? LINGER_MS : 0);
    LIST_REMOVE(link, in_transport);
    mem_free(link);
}

/* --- The whole --- */

static bool require_keys(struct transport *transport)
{
    void *router = transport->router.socket;
    return source_open(transport, &transport->authenticator, ZMQ_REP) &&
           attach(zmq_bind, transport->authenticator.socket, "inproc://zeromq.zap.01") &&
           zmq_setsockopt(router, ZMQ_ZAP_DOMAIN, "dgc", 3) == 0 &&
           set_int(router, ZMQ_CURVE_SERVER, 1) &&
           set_key(router, ZMQ_CURVE_SECRETKEY, &transport->keys.secret_key);
}

/* A ROUTER cannot hang up, so only the kernel can close a connection whose other end has vanished.
 */
static bool probe_idle_connections(void *router)
{
    return set_int(router, ZMQ_TCP_KEEPALIVE, 1) &&
           set_int(router, ZMQ_TCP_KEEPALIVE_IDLE, PROBE_AFTER_S) &&
           set_int(router, ZMQ_TCP_KEEPALIVE_INTVL, PROBE_INTERVAL_S);
}

static bool open_router(struct transport *transport)
{
    struct listener *listener = &transport->listener;
    if (!source_open(transport, &transport->router, ZMQ_ROUTER))
        return false;
    void *router = transport->router.socket;
    if (transport_listens_securely(transport) && !require_keys(transport))
        return false;

    /* Given a socket, libzmq takes only the kind of transport from the endpoint. */
    char text[NET_ENDPOINT_SIZE] = "tcp://127.0.0.1:1";
    if (!listener->bound.tcp)
        endpoint_format(&listener->bound, text);
    if (!set_limits(router) || !set_thread(router, MAIN_THREAD) ||
        !probe_idle_connections(router) || !set_int(router, ZMQ_ROUTER_MANDATORY, 1) ||
        !set_int(router, ZMQ_USE_FD, listener->socket) ||
        !monitor_open(transport, &transport->monitor, router,
                      ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL) ||
        !attach(zmq_bind, router, text))
        return false;
    listener->socket = -1;
    return true;
}

static bool open_context(struct transport *transport, uint32_t peer_limit)
{
    transport->context = zmq_ctx_new();
    if (!transport->context)
        return false;
    uint64_t wanted = (uint64_t)peer_limit * SOCKETS_PER_LINK + SPARE_SOCKETS;
    uint64_t most = (uint64_t)zmq_ctx_get(transport->context, ZMQ_SOCKET_LIMIT);
    return zmq_ctx_set(transport->context, ZMQ_IO_THREADS, transport->allows_tcp ? 2 : 1) == 0 &&
           zmq_ctx_set(transport->context, ZMQ_MAX_SOCKETS, (int)min_u64(wanted, most)) == 0;
}

/* libzmq aborts if it runs out of descriptors while it starts its threads. */
static bool has_spare_descriptors(int any)
{
    int spares[16];
    size_t count = 0, wanted = sizeof spares / sizeof *spares;
    while (count < wanted && (spares[count] = fcntl(any, F_DUPFD_CLOEXEC, 0)) >= 0)
        count++;
    for (size_t i = 0; i < count; i++)
        close(spares[i]);
    return count == wanted;
}

static bool wake_on(struct transport *transport, int descriptor)
{
    struct epoll_event event = {.events = EPOLLIN};
    return descriptor >= 0 && epoll_ctl(transport->poller, EPOLL_CTL_ADD, descriptor, &event) == 0;
}

enum net_status transport_open(struct transport *transport, uint32_t peer_limit,
                               char error[NET_ERROR_SIZE])
{
    LIST_INIT(&transport->links);
    TAILQ_INIT(&transport->ready);
    zmq_msg_init(&transport->message);
    transport->timer_at = NET_NEVER;
    transport->poller = epoll_create1(EPOLL_CLOEXEC);
    transport->timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    transport->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (transport->poller < 0 || !wake_on(transport, transport->timer) ||
        !wake_on(transport, transport->bell) || !has_spare_descriptors(transport->poller) ||
        !open_context(transport, peer_limit) || !open_router(transport))
        return net_error(error, NET_SYSTEM, "cannot set up ZeroMQ: %s", zmq_strerror(errno));
    return NET_OK;
}

void transport_close(struct transport *transport)
{
    /* While the socket still listens, no successor can have taken its path. */
    listener_close(&transport->listener);
    for (struct link *link = LIST_FIRST(&transport->links), *next; link; link = next) {
        next = LIST_NEXT(link, in_transport);
        link_close(transport, link);
    }
    close_monitored(transport, &transport->router, &transport->monitor, LINGER_MS);
    source_close(transport, &transport->authenticator);
    zmq_msg_close(&transport->message);
    if (transport->context)
        (void)TEMP_FAILURE_RETRY(zmq_ctx_term(transport->context));
    if (transport->bell >= 0)
        close(transport->bell);
    if (transport->timer >= 0)
        close(transport->timer);
    if (transport->poller >= 0)
        close(transport->poller);
}
