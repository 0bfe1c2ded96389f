#include "support/proxy.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "unit/random.h"

enum {
    MAX_CONNECTIONS = 128,
    SLICE_MS = 20, /* a slow link passes this much of its rate at a time */
    MAX_BATCHES = 64,
    STREAM = SOCK_STREAM | SOCK_CLOEXEC,
};

/* One end of a connection, and the bytes read from it that the other has yet to take. */
struct end {
    int socket;
    size_t done, size;
    bool reads_on; /* though it still holds bytes */

    /* Each read, as long as some of its bytes are held. */
    struct batch {
        size_t end;
        uint64_t held_until;
    } batches[MAX_BATCHES];
    size_t first_batch, batch_count;

    char bytes[16384];
};

struct connection {
    bool open, forgotten;
    uint64_t bytes_left;
    struct end ends[2];
};

struct proxy {
    pthread_t thread;
    int listener, bell;
    uint16_t port;

    pthread_mutex_t lock; /* for all that follows */
    uint16_t target;
    enum proxy_mode mode;
    bool stopping, reads_ahead;
    uint64_t random, accepted, cuts, bytes;
    uint32_t cut_within, bytes_per_s, delay_ms;
    struct connection connections[MAX_CONNECTIONS];
};

static uint64_t clock_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static struct sockaddr_in loopback(uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

static int bind_any_port(uint16_t *port)
{
    struct sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    int bound = socket(AF_INET, STREAM | SOCK_NONBLOCK, 0);
    if (bound >= 0 && (bind(bound, (struct sockaddr *)&address, size) != 0 ||
                       getsockname(bound, (struct sockaddr *)&address, &size) != 0)) {
        close(bound);
        return -1;
    }
    *port = ntohs(address.sin_port);
    return bound;
}

uint16_t proxy_free_port(void)
{
    uint16_t port = 0;
    int bound = bind_any_port(&port);
    if (bound >= 0)
        close(bound);
    return port;
}

/* A forked child may hold the socket too, so closing alone might not end the connection. */
static void hang_up(int socket)
{
    if (socket >= 0) {
        shutdown(socket, SHUT_RDWR);
        close(socket);
    }
}

static void end_connection(struct connection *connection)
{
    hang_up(connection->ends[0].socket);
    hang_up(connection->ends[1].socket);
    connection->open = false;
}

static int connect_to_target(const struct proxy *proxy)
{
    struct sockaddr_in address = loopback(proxy->target);
    int server = socket(AF_INET, STREAM | SOCK_NONBLOCK, 0);
    if (server >= 0 && connect(server, (struct sockaddr *)&address, sizeof address) != 0 &&
        errno != EINPROGRESS) {
        close(server);
        return -1;
    }
    return server;
}

static void accept_connection(struct proxy *proxy)
{
    int client = accept4(proxy->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    size_t slot = 0;
    while (slot < MAX_CONNECTIONS && proxy->connections[slot].open)
        slot++;
    if (client < 0 || slot == MAX_CONNECTIONS || !proxy->target || proxy->mode == PROXY_HANG_UP) {
        hang_up(client);
        return;
    }
    proxy->accepted++;
    struct connection *connection = &proxy->connections[slot];
    *connection = (struct connection){
        .open = true,
        .forgotten = proxy->mode == PROXY_SWALLOW,
        .bytes_left =
            proxy->cut_within ? 1 + random_below(&proxy->random, proxy->cut_within) : UINT64_MAX,
        .ends = {{.socket = client}, {.socket = -1}},
    };
    if (connection->forgotten)
        return;
    const int on = 1;
    connection->ends[1].socket = connect_to_target(proxy);
    for (size_t side = 0; side < 2; side++)
        if (setsockopt(connection->ends[side].socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on)) {
            end_connection(connection);
            return;
        }
}

static bool has_ended(ssize_t result)
{
    return result == 0 || (result < 0 && errno != EAGAIN && errno != EINTR);
}

static void swallow(struct connection *connection, struct end *end)
{
    end->size = end->done = 0;
    if (end->socket >= 0 && has_ended(recv(end->socket, end->bytes, sizeof end->bytes, 0))) {
        hang_up(end->socket);
        end->socket = -1;
    }
    connection->open = connection->ends[0].socket >= 0 || connection->ends[1].socket >= 0;
}

static void read_batch(const struct proxy *proxy, struct connection *connection, struct end *from)
{
    if (from->done == from->size)
        from->done = from->size = from->first_batch = from->batch_count = 0;
    size_t rate = proxy->bytes_per_s, slice = rate * (SLICE_MS + proxy->delay_ms) / 1000 + 1;
    size_t room = sizeof from->bytes - from->size;
    ssize_t got =
        recv(from->socket, from->bytes + from->size, rate && slice < room ? slice : room, 0);
    bool ended = has_ended(got);
    if (ended && from->size == 0)
        end_connection(connection);
    if (got > 0) {
        from->size += (size_t)got;
        from->batches[from->batch_count++] = (struct batch){
            from->size, clock_ms() + proxy->delay_ms + (rate ? (size_t)got * 1000 / rate : 0)};
    }
    from->reads_on = proxy->reads_ahead && !ended && from->size < sizeof from->bytes &&
                     from->batch_count < MAX_BATCHES;
}

static void forward(struct proxy *proxy, struct connection *connection, struct end *from,
                    const struct end *to)
{
    if (from->done == from->size || from->reads_on)
        read_batch(proxy, connection, from);
    const struct batch *batch = &from->batches[from->first_batch];
    if (from->done == from->size || clock_ms() < batch->held_until)
        return;
    size_t size = batch->end - from->done;
    ssize_t put = send(to->socket, from->bytes + from->done,
                       size < connection->bytes_left ? size : connection->bytes_left, MSG_NOSIGNAL);
    if (put > 0) {
        from->done += (size_t)put;
        from->first_batch += from->done == batch->end;
        proxy->bytes += (size_t)put;
        connection->bytes_left -= (size_t)put;
    }
    proxy->cuts += connection->bytes_left == 0;
    if (has_ended(put) || connection->bytes_left == 0)
        end_connection(connection);
}

static void serve(struct proxy *proxy, struct connection *connection)
{
    for (size_t side = 0; side < 2 && connection->open; side++) {
        if (connection->forgotten)
            swallow(connection, &connection->ends[side]);
        else
            forward(proxy, connection, &connection->ends[side], &connection->ends[!side]);
    }
}

static nfds_t list_waits(const struct connection *connection, struct pollfd *waits, int *timeout_ms)
{
    uint64_t now = clock_ms();
    for (size_t side = 0; side < 2; side++) {
        const struct end *from = &connection->ends[side], *to = &connection->ends[!side];
        waits[side] = from->done == from->size ? (struct pollfd){from->socket, POLLIN, 0}
                                               : (struct pollfd){to->socket, POLLOUT, 0};
        uint64_t due = from->done < from->size ? from->batches[from->first_batch].held_until : 0;
        if (connection->open && now < due) {
            waits[side] = (struct pollfd){from->reads_on ? from->socket : -1, POLLIN, 0};
            if (*timeout_ms < 0 || due - now < (uint64_t)*timeout_ms)
                *timeout_ms = (int)(due - now);
        }
    }
    return connection->open ? 2 : 0;
}

static void *run(void *argument)
{
    struct proxy *proxy = argument;
    struct pollfd waits[2 + 2 * MAX_CONNECTIONS] = {{proxy->bell, POLLIN, 0},
                                                    {proxy->listener, POLLIN, 0}};
    pthread_mutex_lock(&proxy->lock);
    while (!proxy->stopping) {
        nfds_t count = 2;
        int timeout_ms = -1;
        for (size_t i = 0; i < MAX_CONNECTIONS; i++)
            count += list_waits(&proxy->connections[i], waits + count, &timeout_ms);
        pthread_mutex_unlock(&proxy->lock);
        poll(waits, count, timeout_ms);
        pthread_mutex_lock(&proxy->lock);

        eventfd_t rings;
        if (waits[0].revents)
            eventfd_read(proxy->bell, &rings);
        if (waits[1].revents)
            accept_connection(proxy);
        for (size_t i = 0; i < MAX_CONNECTIONS; i++)
            serve(proxy, &proxy->connections[i]);
    }
    pthread_mutex_unlock(&proxy->lock);
    return NULL;
}

static void free_proxy(struct proxy *proxy)
{
    hang_up(proxy->listener);
    hang_up(proxy->bell);
    pthread_mutex_destroy(&proxy->lock);
    free(proxy);
}

struct proxy *proxy_start(void)
{
    struct proxy *proxy = calloc(1, sizeof *proxy);
    if (!proxy)
        return NULL;
    pthread_mutex_init(&proxy->lock, NULL);
    proxy->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    proxy->listener = bind_any_port(&proxy->port);
    if (proxy->bell >= 0 && proxy->listener >= 0 && listen(proxy->listener, SOMAXCONN) == 0 &&
        pthread_create(&proxy->thread, NULL, run, proxy) == 0)
        return proxy;
    free_proxy(proxy);
    return NULL;
}

static void unlock_and_wake(struct proxy *proxy)
{
    eventfd_write(proxy->bell, 1);
    pthread_mutex_unlock(&proxy->lock);
}

static void cut_all(struct proxy *proxy)
{
    for (size_t i = 0; i < MAX_CONNECTIONS; i++) {
        if (proxy->connections[i].open) {
            end_connection(&proxy->connections[i]);
            proxy->cuts++;
        }
    }
}

void proxy_stop(struct proxy *proxy)
{
    pthread_mutex_lock(&proxy->lock);
    proxy->stopping = true;
    unlock_and_wake(proxy);
    pthread_join(proxy->thread, NULL);
    cut_all(proxy);
    free_proxy(proxy);
}

uint16_t proxy_port(const struct proxy *proxy)
{
    return proxy->port;
}

void proxy_set_target(struct proxy *proxy, uint16_t port)
{
    pthread_mutex_lock(&proxy->lock);
    proxy->target = port;
    pthread_mutex_unlock(&proxy->lock);
}

void proxy_set_mode(struct proxy *proxy, enum proxy_mode mode)
{
    pthread_mutex_lock(&proxy->lock);
    proxy->mode = mode;
    if (mode == PROXY_HANG_UP)
        cut_all(proxy);
    for (size_t i = 0; i < MAX_CONNECTIONS && mode == PROXY_SWALLOW; i++)
        proxy->connections[i].forgotten = true;
    unlock_and_wake(proxy);
}

void proxy_cut(struct proxy *proxy)
{
    pthread_mutex_lock(&proxy->lock);
    cut_all(proxy);
    unlock_and_wake(proxy);
}

void proxy_cut_forgotten(struct proxy *proxy)
{
    pthread_mutex_lock(&proxy->lock);
    for (size_t i = 0; i < MAX_CONNECTIONS; i++)
        if (proxy->connections[i].open && proxy->connections[i].forgotten)
            end_connection(&proxy->connections[i]);
    unlock_and_wake(proxy);
}

void proxy_cut_randomly(struct proxy *proxy, uint64_t seed, uint32_t most)
{
    pthread_mutex_lock(&proxy->lock);
    proxy->random = seed;
    proxy->cut_within = most;
    pthread_mutex_unlock(&proxy->lock);
}

void proxy_slow_down(struct proxy *proxy, uint32_t bytes_per_s, uint32_t delay_ms)
{
    pthread_mutex_lock(&proxy->lock);
    proxy->bytes_per_s = bytes_per_s;
    proxy->delay_ms = delay_ms;
    pthread_mutex_unlock(&proxy->lock);
}

void proxy_read_ahead(struct proxy *proxy)
{
    pthread_mutex_lock(&proxy->lock);
    proxy->reads_ahead = true;
    pthread_mutex_unlock(&proxy->lock);
}

static uint64_t read_count(struct proxy *proxy, const uint64_t *count)
{
    pthread_mutex_lock(&proxy->lock);
    uint64_t value = *count;
    pthread_mutex_unlock(&proxy->lock);
    return value;
}

uint64_t proxy_connections(struct proxy *proxy)
{
    return read_count(proxy, &proxy->accepted);
}

uint64_t proxy_cuts(struct proxy *proxy)
{
    return read_count(proxy, &proxy->cuts);
}

uint64_t proxy_bytes(struct proxy *proxy)
{
    return read_count(proxy, &proxy->bytes);
}
