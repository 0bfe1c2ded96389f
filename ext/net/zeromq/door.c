/* Hanging the bell, ringing it for each client, and taking it down. See door.h for the idea. */
#include "net/zeromq/door.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "net/access/descriptors.h"
#include "net/access/inherited.h"

enum {
    LIBZMQ_PATIENCE_MS = 10000, /* for what its thread does at once */
    ROOM_CHECK_MS = 100,
    FILE_CHECK_MS = 1000,
};

/* --- The bell --- */

static bool await_input(int descriptor)
{
    struct pollfd wait = {.fd = descriptor, .events = POLLIN};
    errno = ETIMEDOUT;
    return TEMP_FAILURE_RETRY(poll(&wait, 1, LIBZMQ_PATIENCE_MS)) > 0;
}

static bool ring(struct door *door)
{
    door->ringing = send(door->rope, "", 1, MSG_NOSIGNAL) == 1;
    return door->ringing;
}

/* Leaves the first part of the message, which names the connection, in set->part. */
static bool await_echo(struct door *door, struct socket_set *set)
{
    while (!socket_receive(set, &door->bell))
        if (!await_input(door->bell.descriptor))
            return false;
    door->ringing = false;
    return true;
}

static bool comes_from_this_process(int connection)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    errno = EACCES;
    return getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           peer.pid == getpid();
}

/* libzmq takes no socketpair, so it connects to an abstract name that exists for a moment. */
static bool connect_bell(struct door *door)
{
    union socket_address name = {.ipc.sun_family = AF_UNIX};
    socklen_t size = sizeof name;
    char text[NET_ENDPOINT_SIZE];
    int meeting = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (meeting >= 0 && bind(meeting, &name.any, sizeof(sa_family_t)) == 0 &&
        listen(meeting, 1) == 0 && getsockname(meeting, &name.any, &size) == 0 &&
        snprintf(text, sizeof text, "ipc://@%s", name.ipc.sun_path + 1) > 0 &&
        socket_attach(&door->bell, zmq_connect, text) && await_input(meeting))
        door->rope = accept4(meeting, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    descriptor_close(&meeting);
    return door->rope >= 0 && comes_from_this_process(door->rope);
}

/* Given a descriptor, libzmq takes only the kind of transport from the endpoint. */
static bool bind_to_bell(struct door *door, struct polled_socket *router)
{
    const char *kind = door->listener.bound.tcp ? "tcp://127.0.0.1:1" : "ipc://door";
    door->slot = fcntl(door->bell_end, F_DUPFD_CLOEXEC, 0);
    if (door->slot >= 0 &&
        !(socket_set_int(router, ZMQ_USE_FD, door->slot) && socket_attach(router, zmq_bind, kind)))
        descriptor_close(&door->slot);
    return door->slot >= 0;
}

static bool hang_bell(struct door *door, struct socket_set *set, struct polled_socket *router)
{
    uint8_t id[UINT8_MAX];
    if (!socket_open(set, &door->bell, ZMQ_STREAM) ||
        !socket_set_int(&door->bell, ZMQ_STREAM_NOTIFY, 0) || !connect_bell(door) || !ring(door) ||
        !await_echo(door, set))
        return false;
    size_t id_size = min_u64(zmq_msg_size(&set->part), sizeof id);
    memcpy(id, zmq_msg_data(&set->part), id_size);
    socket_skip_rest(set, &door->bell);
    door->bell_end = zmq_msg_get(&set->part, ZMQ_SRCFD);

    /* libzmq's thread works in order: once a byte sent after the bind is here, it watches `slot`.
     */
    return bind_to_bell(door, router) && socket_send(&door->bell, id, id_size, ZMQ_SNDMORE) &&
           socket_send(&door->bell, "", 1, 0) && await_input(door->rope);
}

static bool put_in_slot(const struct door *door, int descriptor)
{
    return TEMP_FAILURE_RETRY(dup3(descriptor, door->slot, O_CLOEXEC)) >= 0;
}

/* --- Opening and closing --- */

void door_init(struct door *door, const struct listener *listener)
{
    *door = (struct door){.listener = *listener, .rope = -1, .bell_end = -1, .slot = -1};
    door->due_at = listener->bound.tcp ? NET_NEVER : 0;
}

bool door_open(struct door *door, struct socket_set *set, struct polled_socket *router)
{
    bool open = hang_bell(door, set, router);
    for (unsigned i = 0; open && i < door->listener.addresses.count; i++)
        open = poller_add_listener(&set->poller, door->listener.sockets[i], &door->knock);
    return open;
}

/* libzmq insists that `slot` is the file that it watches when it lets go of it, and a listening
 * socket when it accepts. The echo proves the accept done: the kernel wakes the later of two
 * watchers first. The copy fails if the program has lowered its limit to below `slot`. */
bool door_close(struct door *door, struct socket_set *set)
{
    listener_close(&door->listener);
    if (door->slot >= 0 &&
        ((door->ringing && !await_echo(door, set)) || !put_in_slot(door, door->bell_end)))
        return false;
    socket_close(set, &door->bell);
    return true;
}

/* Any sooner, the hang-up would ring the bell. */
void door_free(struct door *door)
{
    descriptor_close(&door->rope);
}

void door_abandon(struct door *door)
{
    descriptor_close(&door->rope);
    descriptor_close(&door->bell_end);
    descriptor_close(&door->slot);
    socket_abandon(&door->bell);
    inherited_close(&door->listener);
}

/* --- Admitting --- */

/* A listening socket on which a client waits, or -1. */
static int find_client(const struct listener *listener)
{
    for (unsigned i = 0; i < listener->addresses.count; i++) {
        struct pollfd wait = {.fd = listener->sockets[i], .events = POLLIN};
        if (TEMP_FAILURE_RETRY(poll(&wait, 1, 0)) > 0 && (wait.revents & POLLIN))
            return wait.fd;
    }
    return -1;
}

static void admit_next(struct door *door, struct socket_set *set)
{
    int listening = door->ringing ? -1 : find_client(&door->listener);
    door->short_of_room = listening >= 0 && !(socket_set_has_room(set, FREE_TO_ACCEPT) &&
                                              put_in_slot(door, listening) && ring(door));
    if (door->short_of_room)
        net_refuse(set->config.refusals,
                   "connections for now: this process is out of descriptors (see ulimit -n)");
}

void door_serve(struct door *door, struct socket_set *set)
{
    while (socket_receive(set, &door->bell))
        door->ringing = false;
    if (door->short_of_room)
        return;
    admit_next(door, set);
    if (door->short_of_room)
        door->due_at = 0;
}

static void restore_file(struct door *door, struct socket_set *set)
{
    int old = listener_restore(&door->listener, set->config.refusals);
    if (old < 0)
        return;
    poller_forget(&set->poller, old);
    close(old);
    /* Should this fail, clients are still admitted at each tick. */
    (void)poller_add_listener(&set->poller, *door->listener.sockets, &door->knock);
}

void door_tick(struct door *door, struct socket_set *set, uint64_t now)
{
    if (now < door->due_at)
        return;
    if (!door->listener.bound.tcp)
        restore_file(door, set);
    admit_next(door, set);

    /* On a multiple of the interval, to share the wake-up with heartbeats. */
    uint64_t interval = door->short_of_room ? ROOM_CHECK_MS : FILE_CHECK_MS;
    bool idle = door->listener.bound.tcp && !door->short_of_room;
    door->due_at = idle ? NET_NEVER : now - now % interval + interval;
}
