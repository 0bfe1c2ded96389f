/* libzmq's socket calls. Signals interrupt even those that never wait, hence the retries. */
#include "net/zeromq/socket.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

enum {
    QUEUED_FRAMES = 256, /* in libzmq, for each connection and direction */
    CURVE_OVERHEAD = 64,
};

bool socket_set_int(struct polled_socket *socket, int option, int value)
{
    return zmq_setsockopt(socket->handle, option, &value, sizeof value) == 0;
}

bool socket_set_key(struct polled_socket *socket, int option, const struct net_key *key)
{
    return zmq_setsockopt(socket->handle, option, key->bytes, NET_KEY_SIZE) == 0;
}

bool socket_attach(struct polled_socket *socket, int (*how)(void *, const char *), const char *to)
{
    return TEMP_FAILURE_RETRY(how(socket->handle, to)) == 0;
}

bool socket_open(struct socket_set *set, struct polled_socket *socket, int type)
{
    size_t size = sizeof socket->descriptor;
    socket->descriptor = -1;
    socket->handle = zmq_socket(set->context, type);
    return socket->handle && socket_set_int(socket, ZMQ_LINGER, 0) &&
           zmq_getsockopt(socket->handle, ZMQ_FD, &socket->descriptor, &size) == 0 &&
           poller_add(&set->poller, socket);
}

void socket_close(struct socket_set *set, struct polled_socket *socket)
{
    if (!socket->handle)
        return;
    poller_remove(&set->poller, socket);
    zmq_close(socket->handle);
    socket->handle = NULL;
}

void socket_abandon(const struct polled_socket *socket)
{
    if (socket->handle)
        close(socket->descriptor);
}

/* libzmq's thread blocks on a monitor that is full or has no reader. So the reader has no limit,
 * and monitoring stops before it is closed. */
bool socket_open_monitored(struct socket_set *set, struct polled_socket *socket, int type,
                           struct polled_socket *monitor, int events)
{
    const int64_t largest = FRAME_MAX_SIZE + CURVE_OVERHEAD;
    char name[sizeof "inproc://" + 16];
    (void)snprintf(name, sizeof name, "inproc://%" PRIx64, ++set->last_serial);
    return socket_open(set, socket, type) &&
           zmq_setsockopt(socket->handle, ZMQ_MAXMSGSIZE, &largest, sizeof largest) == 0 &&
           socket_set_int(socket, ZMQ_SNDHWM, QUEUED_FRAMES) &&
           socket_set_int(socket, ZMQ_RCVHWM, QUEUED_FRAMES) &&
           socket_open(set, monitor, ZMQ_PAIR) && socket_set_int(monitor, ZMQ_RCVHWM, 0) &&
           TEMP_FAILURE_RETRY(zmq_socket_monitor(socket->handle, name, events)) == 0 &&
           socket_attach(monitor, zmq_connect, name);
}

void socket_close_monitored(struct socket_set *set, struct polled_socket *socket,
                            struct polled_socket *monitor, int linger_ms)
{
    if (socket->handle) {
        (void)zmq_socket_monitor(socket->handle, NULL, 0);
        (void)socket_set_int(socket, ZMQ_LINGER, linger_ms);
    }
    socket_close(set, monitor);
    socket_close(set, socket);
}

bool socket_send(struct polled_socket *socket, const void *bytes, size_t size, int more)
{
    return TEMP_FAILURE_RETRY(zmq_send(socket->handle, bytes, size, ZMQ_DONTWAIT | more)) >= 0;
}

bool socket_receive(struct socket_set *set, struct polled_socket *socket)
{
    return TEMP_FAILURE_RETRY(zmq_msg_recv(&set->part, socket->handle, ZMQ_DONTWAIT)) >= 0;
}

void socket_skip_rest(struct socket_set *set, struct polled_socket *socket)
{
    while (zmq_msg_more(&set->part) && socket_receive(set, socket)) {
    }
}

int socket_take_event(struct socket_set *set, struct polled_socket *monitor, int32_t *value)
{
    const uint8_t *bytes = zmq_msg_data(&set->part);
    uint16_t event;
    memcpy(&event, bytes, sizeof event);
    memcpy(value, bytes + sizeof event, sizeof *value);
    socket_skip_rest(set, monitor);
    return event;
}
