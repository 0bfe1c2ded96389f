/* What happens to a process around its node: forks, daemonising, restarts, and removed files. */
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "net/access/endpoint.h"
#include "support/proxy.h"
#include "unit/net_nodes.h"

#define MOST_DESCRIPTORS 256

static const struct net_config insecure = {.insecure = true};

static int connect_to(const char *text)
{
    struct endpoint endpoint;
    union socket_address address;
    char error[NET_ERROR_SIZE];
    assert_int_equal(endpoint_parse(&endpoint, text, error), NET_OK);
    socklen_t length = endpoint_socket_address(&endpoint, &address);
    int made = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    (void)connect(made, &address.any, length);
    assert_int_equal(poll(&(struct pollfd){made, POLLOUT, 0}, 1, PATIENCE_MS), 1);
    return made;
}

static int count_sockets(void)
{
    struct stat file;
    int count = 0;
    for (int descriptor = 0; descriptor < MOST_DESCRIPTORS; descriptor++)
        count += fstat(descriptor, &file) == 0 && S_ISSOCK(file.st_mode);
    return count;
}

static int exit_status(pid_t pid)
{
    int status;
    assert_int_equal(waitpid(pid, &status, 0), pid);
    assert_true(WIFEXITED(status));
    return WEXITSTATUS(status);
}

static int sockets_in_a_child(void)
{
    pid_t pid = nodes_fork();
    if (pid == 0)
        _exit(count_sockets());
    return exit_status(pid);
}

static const char *either_endpoint(int tcp)
{
    return tcp ? loopback_endpoint(proxy_free_port()) : scratch_endpoint("node");
}

/* --- Forks --- */

static void a_child_keeps_the_programs_sockets_and_none_of_ours(void **state)
{
    (void)state;
    int before = count_sockets();
    for (int tcp = 0; tcp < 2; tcp++) {
        struct node *server =
            node_start(&(struct net_config){.endpoint = either_endpoint(tcp), .insecure = true});
        node_connect(node_start(&insecure), node_endpoint(server));
        int own = connect_to(node_endpoint(server)); /* to the very same address */
        assert_int_equal(sockets_in_a_child(), before + 1);
        close(own);
    }
}

/* Writing to a closed standard descriptor must not reach anything of the node's. */
static void run_as_daemon(const struct net_config *config)
{
    for (int descriptor = 0; descriptor < MOST_DESCRIPTORS; descriptor++)
        close(descriptor);
    struct node *node = node_start(config);
    int null = open("/dev/null", O_RDWR);
    for (int standard = 0; standard <= STDERR_FILENO; standard++)
        dup2(null, standard);
    node_id answer = node_connect(node, node_endpoint(node)), self = node->id;
    node_stop(node);
    _exit(answer != self);
}

static void a_daemon_closes_everything_and_takes_its_parents_endpoint(void **state)
{
    (void)state;
    for (int tcp = 0; tcp < 2; tcp++) {
        const struct net_config config = {.endpoint = either_endpoint(tcp), .insecure = true};
        struct node *parent = node_start(&config);
        pid_t pid = nodes_fork();
        if (pid == 0)
            run_as_daemon(&config);
        nodes_run_for(100); /* the parent is slow to leave */
        node_stop(parent);
        assert_int_equal(exit_status(pid), 0);
    }
}

static void a_restart_need_not_wait_for_the_killed_process_to_go(void **state)
{
    (void)state;
    for (int round = 0; round < 20; round++) {
        const struct net_config config = {.endpoint = either_endpoint(round % 2), .insecure = true};
        struct child old = child_start(&config);
        kill(old.pid, SIGKILL);
        struct node *successor = node_start(&config);
        assert_int_equal(node_connect(successor, config.endpoint), successor->id);
        node_stop(successor);
        child_kill(&old);
    }
}

/* --- The socket's file --- */

static const char *path_of(const struct node *node)
{
    return node_endpoint(node) + strlen("ipc://");
}

static mode_t mode_of(const char *path)
{
    struct stat file;
    return lstat(path, &file) == 0 ? file.st_mode : 0;
}

static void a_removed_socket_and_its_private_directory_come_back(void **state)
{
    (void)state;
    int before = count_sockets();
    struct node *server = node_start(NULL), *old = node_start(NULL);
    node_connect(old, node_endpoint(server));
    char directory[NET_ENDPOINT_SIZE];
    (void)snprintf(directory, sizeof directory, "%s", path_of(server));
    mode_t file_mode = mode_of(path_of(server)), directory_mode = mode_of(dirname(directory));

    assert_int_equal(unlink(path_of(server)), 0);
    assert_int_equal(rmdir(directory), 0);
    assert_int_equal(node_connect(node_start(NULL), node_endpoint(server)), server->id);
    assert_contains(server->log, "put back");
    assert_int_equal(mode_of(path_of(server)), file_mode);
    assert_int_equal(mode_of(directory), directory_mode);
    nodes_exchange(old, server);
    assert_int_equal(sockets_in_a_child(), before);

    node_stop(server);
    assert_int_equal(mode_of(directory), 0);
}

static void a_path_that_another_has_taken_is_left_until_it_is_free(void **state)
{
    (void)state;
    const struct net_config config = {.endpoint = scratch_endpoint("node")};
    struct node *first = node_start(&config), *client = node_start(NULL);
    assert_int_equal(unlink(path_of(first)), 0);
    struct child second = child_start(&config);
    RUN_UNTIL(strstr(first->log, "another process is listening"));
    assert_int_equal(node_connect(client, node_endpoint(first)), second.address.node);

    child_kill(&second);
    RUN_UNTIL(strstr(first->log, "put back"));
    assert_int_equal(node_connect(node_start(NULL), node_endpoint(first)), first->id);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        NODE_TEST(a_child_keeps_the_programs_sockets_and_none_of_ours),
        NODE_TEST(a_daemon_closes_everything_and_takes_its_parents_endpoint),
        NODE_TEST(a_restart_need_not_wait_for_the_killed_process_to_go),
        NODE_TEST(a_removed_socket_and_its_private_directory_come_back),
        NODE_TEST(a_path_that_another_has_taken_is_left_until_it_is_free),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
