/* Running out of descriptors, through too many clients or through the program's own doing. */
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "net/access/descriptors.h"
#include "net/access/endpoint.h"
#include "unit/net_nodes.h"

enum {
    LIMIT = 256, /* of this process, so that filling its table is quick */
    CROWD = 100,
    WATCH_MS = 300,
};

static const struct net_config ipc = {.insecure = true};
static const struct net_config tcp = {.insecure = true, .endpoint = "tcp://127.0.0.1:*"};

static int taken[LIMIT];
static size_t taken_count;

static void free_descriptors(size_t count)
{
    for (; count > 0 && taken_count > 0; count--)
        close(taken[--taken_count]);
}

/* O_PATH makes descriptors that poll takes for closed. */
static void leave_free(size_t count)
{
    while ((taken[taken_count] = open("/", O_PATH)) >= 0)
        taken_count++;
    free_descriptors(count);
}

static int tear_down(void **state)
{
    free_descriptors(LIMIT);
    return nodes_tear_down(state);
}

static void limit_descriptors(pid_t pid, rlim_t most)
{
    struct rlimit limit;
    assert_int_equal(prlimit(pid, RLIMIT_NOFILE, NULL, &limit), 0);
    limit.rlim_cur = most;
    assert_int_equal(prlimit(pid, RLIMIT_NOFILE, &limit, NULL), 0);
}

static void assert_idle(pid_t pid)
{
    clockid_t clock;
    struct timespec before, after;
    assert_int_equal(clock_getcpuclockid(pid, &clock), 0);
    assert_int_equal(clock_gettime(clock, &before), 0);
    nodes_run_for(WATCH_MS);
    assert_int_equal(clock_gettime(clock, &after), 0);
    long used_ms =
        (after.tv_sec - before.tv_sec) * 1000 + (after.tv_nsec - before.tv_nsec) / 1000000;
    assert_in_range(used_ms, 0, WATCH_MS / 5);
}

static int socket_for(const char *text, union socket_address *address, socklen_t *length)
{
    struct endpoint endpoint;
    char error[NET_ERROR_SIZE];
    assert_int_equal(endpoint_parse(&endpoint, text, error), NET_OK);
    *length = endpoint_socket_address(&endpoint, address);
    return socket(address->any.sa_family, SOCK_STREAM, 0);
}

static void echo_through(struct node *node, node_id child)
{
    assert_int_equal(node_send(node, child, NET_CALL, 8), NET_OK);
    RUN_UNTIL(contact(node, child)->received == contact(node, child)->sent);
    assert_int_equal(contact(node, child)->failures, 0);
}

/* The server is stopped meanwhile, so that it finds them all waiting at once. */
static void a_crowd_waits_outside(void **state)
{
    struct child server = child_start(*state);
    struct node *old = node_start(&ipc);
    node_id id = node_connect(old, server.address.endpoint);
    limit_descriptors(server.pid, 64);

    int crowd[CROWD];
    kill(server.pid, SIGSTOP);
    for (size_t i = 0; i < CROWD; i++) {
        union socket_address address;
        socklen_t length;
        crowd[i] = socket_for(server.address.endpoint, &address, &length);
        assert_int_equal(connect(crowd[i], &address.any, length), 0);
    }
    kill(server.pid, SIGCONT);
    RUN_UNTIL(poll(&(struct pollfd){crowd[0], POLLIN, 0}, 1, 0) == 1);
    assert_idle(server.pid);
    echo_through(old, id);

    for (size_t i = 0; i < CROWD; i++)
        close(crowd[i]);
    assert_int_equal(node_connect(node_start(&ipc), server.address.endpoint), id);
    child_kill(&server);
}

static void a_client_waits_while_the_program_has_filled_the_table(void **state)
{
    struct node *server = node_start(*state), *old = node_start(&ipc);
    node_connect(old, node_endpoint(server));
    union socket_address address;
    socklen_t length;
    int client = socket_for(node_endpoint(server), &address, &length);

    leave_free(0);
    assert_int_equal(connect(client, &address.any, length), 0);
    RUN_UNTIL(strstr(server->log, "out of descriptors"));
    assert_idle(getpid());
    nodes_exchange(old, server);

    free_descriptors(LIMIT);
    RUN_UNTIL(poll(&(struct pollfd){client, POLLIN, 0}, 1, 0) == 1); /* libzmq's greeting */
    close(client);
}

/* There is room for both ends of the connection, but no more. */
static void a_peer_too_many_is_told_so(void **state)
{
    struct node *server = node_start(*state), *client = node_start(&ipc);
    leave_free(14);
    node_expect_obstacle(client, node_endpoint(server), NET_CROWDED);
    assert_contains(server->log, "out of descriptors");
    free_descriptors(LIMIT);
    assert_int_equal(node_connect(client, node_endpoint(server)), server->id);
}

static void connecting_fails_clearly_and_then_recovers(void **state)
{
    struct child server = child_start(*state);
    struct node *client = node_start(&ipc);
    for (size_t spare = 0; spare < 6; spare++) {
        leave_free(spare);
        node_expect_obstacle(client, server.address.endpoint, NET_CROWDED);
    }
    assert_int_equal(net_learn(client->net, &server.address), NET_OK);
    assert_int_equal(net_watch(client->net, server.address.node), NET_OK);
    assert_idle(getpid());
    free_descriptors(LIMIT);
    echo_through(client, server.address.node);
    child_kill(&server);
}

/* libzmq's thread takes the last descriptor of each link. Here it shares this thread's processor,
 * and does not preempt it, so it falls behind as it would on a busy machine. */
static void many_connections_at_once_leave_room_to_accept(void **state)
{
    struct child server = child_start(*state);
    kill(server.pid, SIGSTOP);
    cpu_set_t all, one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    assert_int_equal(sched_getaffinity(0, sizeof all, &all), 0);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);
    assert_int_equal(sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0}), 0);
    struct node *node = node_start(&ipc);
    assert_int_equal(sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){0}), 0);

    leave_free(48);
    struct net_address address = server.address;
    for (address.node = 1; address.node <= 30; address.node++) {
        assert_int_equal(net_learn(node->net, &address), NET_OK);
        assert_int_equal(net_watch(node->net, address.node), NET_OK);
    }
    net_flush(node->net, net_now());
    assert_int_equal(sched_setaffinity(0, sizeof all, &all), 0);
    for (uint64_t end = net_now() + WATCH_MS / 3; net_now() < end; (void)poll(NULL, 0, 1))
        assert_true(descriptors_suffice(FREE_TO_ACCEPT));

    RUN_UNTIL(net_obstacle_to(node->net, 1) == NET_CROWDED);
    assert_false(descriptors_suffice(FREE_TO_CONNECT));
    child_kill(&server);
}

static void starting_works_or_says_why_not(void **state)
{
    struct node *node;
    char error[NET_ERROR_SIZE];
    size_t spare = 0;
    for (leave_free(spare); node_try_start(*state, &node, error) != NET_OK; leave_free(++spare))
        assert_contains(error, "descriptors");
    assert_in_range(spare, 1, 32);
    leave_free(0);
    node_stop(node);
}

#define ON(config, test)                                                                           \
    {                                                                                              \
#test " on " #config, test, NULL, tear_down, (void *)&(config)                             \
    }
#define ON_BOTH(test) ON(ipc, test), ON(tcp, test)

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        ON_BOTH(a_crowd_waits_outside),
        ON_BOTH(a_client_waits_while_the_program_has_filled_the_table),
        ON_BOTH(a_peer_too_many_is_told_so),
        ON_BOTH(connecting_fails_clearly_and_then_recovers),
        ON_BOTH(many_connections_at_once_leave_room_to_accept),
        ON_BOTH(starting_works_or_says_why_not),
    };
    limit_descriptors(0, LIMIT);
    cmocka_set_test_filter(argc > 1 ? argv[1] : NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
