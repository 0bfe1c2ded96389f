/* Who gets in: endpoints, keys, and peers that lie or flood. */
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zmq.h>

#include "net/channel/frame.h"
#include "net/keys.h"
#include "net/zeromq/transport.h"
#include "unit/net_nodes.h"

#define ANY_PORT "tcp://127.0.0.1:*"

static void expect_no_start(struct net_config config, enum net_status status, const char *part)
{
    struct node *node;
    char error[NET_ERROR_SIZE];
    assert_int_equal(node_try_start(&config, &node, error), status);
    assert_contains(error, part);
}

/* --- Endpoints --- */

static void the_default_endpoint_is_private_and_removed(void **state)
{
    (void)state;
    struct node *a = node_start(NULL);
    struct stat file;
    char path[NET_ENDPOINT_SIZE];
    (void)snprintf(path, sizeof path, "%s", node_endpoint(a) + strlen("ipc://"));
    assert_int_equal(stat(path, &file), 0);
    assert_int_equal(file.st_mode & 0777, 0600);
    *strrchr(path, '/') = '\0';
    assert_int_equal(stat(path, &file), 0);
    assert_int_equal(file.st_mode & 0777, 0700);
    node_stop(a);
    assert_int_equal(stat(path, &file), -1);
}

static void binding_replaces_only_a_stale_socket(void **state)
{
    (void)state;
    struct net_config config = {.endpoint = scratch_endpoint("place")};
    const char *path = scratch_path("place");
    write_file(path, "precious");
    expect_no_start(config, NET_SYSTEM, "not a socket");
    assert_int_equal(unlink(path), 0);

    struct child child = child_start(&config);
    expect_no_start(config, NET_SYSTEM, "another process is listening");
    child_kill(&child);
    struct node *heir = node_start(&config);

    assert_int_equal(unlink(path), 0);
    struct node *usurper = node_start(&config);
    node_stop(heir);
    assert_int_equal(node_connect(node_start(NULL), config.endpoint), usurper->id);
    node_stop(usurper);
    assert_int_equal(access(path, F_OK), -1);
}

static void bad_endpoints_are_named(void **state)
{
    (void)state;
    char too_long[200] = "ipc:///";
    memset(too_long + strlen(too_long), 'x', 107);
    const char *bad[] = {"",
                         "localhost:7000",
                         "udp://localhost:1",
                         "ipc://",
                         "ipc://@abstract",
                         too_long,
                         "tcp://localhost",
                         "tcp://:7000",
                         "tcp://localhost:65536",
                         "tcp://localhost:-1",
                         "tcp://localhost:80x",
                         "tcp://::1:7000",
                         "tcp://[::1]",
                         "tcp://[]:1",
                         "tcp://127.0.0.1;localhost:1"};
    struct node *a = node_start(&(struct net_config){.insecure = true});
    struct net_dial *dial;
    char error[NET_ERROR_SIZE];
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        expect_no_start((struct net_config){bad[i], .insecure = true}, NET_INVALID, bad[i]);
        assert_int_equal(net_dial(a->net, bad[i], &dial, error), NET_INVALID);
    }
    assert_int_equal(net_dial(a->net, ANY_PORT, &dial, error), NET_INVALID);
    expect_no_start((struct net_config){.endpoint = scratch_endpoint("no/dir")}, NET_SYSTEM,
                    "no/dir");
    expect_no_start((struct net_config){ANY_PORT, "tcp://*:1", .insecure = true}, NET_INVALID,
                    "definite host");
    struct node *b = node_start(&(struct net_config){ANY_PORT, .insecure = true});
    expect_no_start((struct net_config){node_endpoint(b), .insecure = true}, NET_SYSTEM, "in use");
}

static void a_name_can_be_advertised_with_the_bound_port(void **state)
{
    (void)state;
    struct node *a = node_start(&(struct net_config){.insecure = true});
    struct node *b =
        node_start(&(struct net_config){ANY_PORT, "tcp://localhost:*", .insecure = true});
    assert_contains(node_endpoint(b), "tcp://localhost:");
    assert_int_equal(net_learn(a->net, net_self(b->net)), NET_OK);
    nodes_exchange(a, b);
}

static void ipv6_works(void **state)
{
    (void)state;
    struct node *a = node_start(&(struct net_config){.insecure = true}), *b;
    char error[NET_ERROR_SIZE];
    if (node_try_start(&(struct net_config){"tcp://[::1]:0", .insecure = true}, &b, error) ==
        NET_SYSTEM)
        skip();
    assert_contains(node_endpoint(b), "tcp://[::1]:");
    node_connect(a, node_endpoint(b));
    nodes_exchange(a, b);
}

static bool enter_private_network(void)
{
    if (unshare(CLONE_NEWNET) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0)
        return false;
    struct ifreq loopback = {.ifr_name = "lo", .ifr_flags = IFF_UP};
    return ioctl(socket(AF_INET, SOCK_DGRAM, 0), SIOCSIFFLAGS, &loopback) == 0;
}

static void a_wildcard_is_advertised_as_the_host_name(void **state)
{
    (void)state;
    enum {
        NO_NAMESPACE = 77
    };
    int status;
    pid_t child = nodes_fork();
    if (child == 0) {
        if (!enter_private_network())
            _exit(NO_NAMESPACE);
        char host[NET_ENDPOINT_SIZE] = "";
        gethostname(host, sizeof host - 1);
        struct node *a = node_start(&(struct net_config){"tcp://*:7000", .insecure = true});
        struct node *b = node_start(&(struct net_config){ANY_PORT, .insecure = true});
        assert_contains(node_endpoint(a), host);
        _exit(node_connect(b, "tcp://127.0.0.2:7000") != a->id);
    }
    assert_int_equal(waitpid(child, &status, 0), child);
    if (WIFEXITED(status) && WEXITSTATUS(status) == NO_NAMESPACE) {
        print_message("network namespaces cannot be made here\n");
        skip();
    }
    assert_int_equal(status, 0);
}

/* --- Keys --- */

struct identity {
    char file[NET_ENDPOINT_SIZE];
    struct net_key key;
};

static struct identity make_identity(const char *name)
{
    struct identity made;
    char error[NET_ERROR_SIZE];
    (void)snprintf(made.file, sizeof made.file, "%s", scratch_path(name));
    assert_int_equal(net_key_file_create(made.file, &made.key, error), NET_OK);
    return made;
}

static void admit(const struct identity *host, const struct identity *guest)
{
    char path[NET_ENDPOINT_SIZE + sizeof NET_ALLOWED_SUFFIX], error[NET_ERROR_SIZE];
    (void)snprintf(path, sizeof path, "%s" NET_ALLOWED_SUFFIX, host->file);
    assert_int_equal(net_allowed_file_add(path, &guest->key, NULL, error), NET_OK);
}

static struct node *start_as(const struct identity *identity)
{
    return node_start(&(struct net_config){.endpoint = ANY_PORT, .key_file = identity->file});
}

static void tcp_needs_keys_or_the_opt_out(void **state)
{
    (void)state;
    expect_no_start((struct net_config){.endpoint = ANY_PORT}, NET_INVALID, "dgcctl keygen");
    struct node *a = node_start(NULL);
    struct node *b = node_start(&(struct net_config){ANY_PORT, .insecure = true});
    struct net_dial *dial;
    char error[NET_ERROR_SIZE];
    assert_int_equal(net_dial(a->net, node_endpoint(b), &dial, error), NET_INVALID);
    assert_contains(error, "DGC_INSECURE=1");

    assert_int_equal(net_learn(a->net, net_self(b->net)), NET_OK);
    assert_int_equal(net_watch(a->net, b->id), NET_OK);
    RUN_UNTIL(contact(a, b->id)->failure == NET_FAILED_UNADMITTED);
}

static void only_mutually_admitted_keys_get_in(void **state)
{
    (void)state;
    struct identity server = make_identity("server"), friend = make_identity("friend"),
                    stranger = make_identity("stranger"), wary = make_identity("wary");
    admit(&server, &friend);
    admit(&server, &wary);
    admit(&friend, &stranger);
    admit(&friend, &server);
    admit(&stranger, &server);
    struct node *a = start_as(&server), *b = start_as(&friend), *twin = start_as(&server);
    assert_int_equal(node_connect(b, node_endpoint(a)), a->id);
    assert_int_equal(node_connect(twin, node_endpoint(a)), a->id);
    assert_int_equal(node_connect(a, node_endpoint(a)), a->id);

    struct node *keyless = node_start(&(struct net_config){ANY_PORT, .insecure = true});
    node_expect_obstacle(keyless, node_endpoint(a), NET_KEY_REJECTED);
    node_expect_obstacle(a, node_endpoint(keyless), NET_KEY_REJECTED);

    char text[NET_KEY_TEXT_SIZE];
    net_key_format(&stranger.key, text);
    struct node *c = start_as(&stranger);
    node_expect_obstacle(c, node_endpoint(a), NET_KEY_REJECTED);
    assert_contains(a->log, text);
    node_expect_obstacle(start_as(&wary), node_endpoint(a), NET_KEY_REJECTED);

    /* The stranger would let the server in, but an address handed on admits nobody. */
    assert_int_equal(net_learn(a->net, net_self(c->net)), NET_OK);
    assert_int_equal(node_send(a, c->id, NET_CALL, 8), NET_OK);
    RUN_UNTIL(contact(a, c->id)->failure == NET_FAILED_UNADMITTED);
    assert_int_equal(net_counters(c->net)->messages_in, 0);

    assert_int_equal(node_send(a, b->id, NET_CALL, 1000000), NET_OK);
    assert_int_equal(node_send(b, a->id, NET_CALL, 1000000), NET_OK);
    nodes_exchange(a, b);
    assert_int_equal(net_counters(a->net)->peers, 2);
}

/* --- A client that speaks frames by hand, to a node of this test --- */

struct impostor {
    void *context, *socket;
};

static struct impostor impostor_connect(const struct node *to, node_id claim,
                                        const struct identity *identity)
{
    struct impostor made = {.context = zmq_ctx_new()};
    made.socket = zmq_socket(made.context, ZMQ_DEALER);
    uint8_t route[ROUTE_SIZE];
    route_encode(&(struct route){claim, UINT32_MAX}, route);
    zmq_setsockopt(made.socket, ZMQ_ROUTING_ID, route, sizeof route);
    zmq_setsockopt(made.socket, ZMQ_LINGER, &(int){0}, sizeof(int));
    if (identity) {
        struct keyring ring;
        char error[NET_ERROR_SIZE];
        assert_int_equal(keyring_load(&ring, identity->file, NULL, error), NET_OK);
        zmq_setsockopt(made.socket, ZMQ_CURVE_SERVERKEY, &net_self(to->net)->key, NET_KEY_SIZE);
        zmq_setsockopt(made.socket, ZMQ_CURVE_PUBLICKEY, &identity->key, NET_KEY_SIZE);
        zmq_setsockopt(made.socket, ZMQ_CURVE_SECRETKEY, &ring.secret_key, NET_KEY_SIZE);
        keyring_free(&ring);
    }
    assert_int_equal(zmq_connect(made.socket, node_endpoint(to)), 0);
    return made;
}

static void impostor_send(const struct impostor *impostor, struct net_frame frame)
{
    uint8_t bytes[512];
    frame_write(&frame, bytes);
    assert_true(zmq_send(impostor->socket, bytes, frame_size(&frame), 0) > 0);
}

static void impostor_greet(const struct impostor *impostor, const struct net_address *address)
{
    uint8_t bytes[NET_ADDRESS_MAX_ENCODED];
    size_t size = net_address_encode(address, bytes);
    impostor_send(impostor,
                  (struct net_frame){FRAME_HELLO, .payload = bytes, .payload_size = size});
}

static void impostor_leave(const struct impostor *impostor)
{
    zmq_close(impostor->socket);
    zmq_ctx_term(impostor->context);
}

static void a_forged_sender_is_refused(void **state)
{
    (void)state;
    struct identity server = make_identity("server"), victim = make_identity("victim"),
                    liar = make_identity("liar");
    admit(&server, &victim);
    admit(&server, &liar);
    admit(&victim, &server);
    struct node *a = start_as(&server), *b = start_as(&victim);
    node_connect(b, node_endpoint(a));
    nodes_exchange(a, b);

    /* Each of these would be obeyed if it came from the victim. */
    struct impostor impostor = impostor_connect(a, b->id, &liar);
    struct net_address address = *net_self(b->net);
    const uint8_t record[12] = {8, 0, 0, 0, 1};
    impostor_greet(&impostor, &address);
    address.key = liar.key;
    impostor_greet(&impostor, &address);
    impostor_send(&impostor,
                  (struct net_frame){FRAME_DATA, .to_session = 1, .from_session = 1, .offset = 12,
                                     .payload = record, .payload_size = 12});
    impostor_send(&impostor, (struct net_frame){FRAME_DATA, .from_session = 2});
    impostor_send(&impostor, (struct net_frame){FRAME_RESET, .to_session = 1});
    RUN_UNTIL(net_counters(a->net)->refusals == 5);
    impostor_leave(&impostor);

    assert_contains(a->log, "not that node");
    assert_int_equal(contact(a, b->id)->received, 1);
    nodes_exchange(a, b);
    assert_int_equal(contact(a, b->id)->failures, 0);
}

static void claiming_an_endpoint_does_not_kill_its_owner(void **state)
{
    (void)state;
    struct node *a = node_start(NULL), *b = node_start(NULL);
    node_connect(b, node_endpoint(a));
    struct net_address address = *net_self(b->net);
    address.node = 7;
    struct impostor impostor = impostor_connect(a, address.node, NULL);
    impostor_greet(&impostor, &address);
    RUN_UNTIL(net_address_of(a->net, address.node));
    impostor_leave(&impostor);
    nodes_exchange(a, b);
    assert_int_equal(contact(a, b->id)->failures, 0);
}

/* As when a node is forgotten while its connection stays, and its address is then handed on. */
static void no_session_opens_without_a_greeting(void **state)
{
    (void)state;
    uint8_t bytes[512];
    struct node *a = node_start(NULL);
    struct net_address address = {.node = 7};
    (void)snprintf(address.endpoint, sizeof address.endpoint, "%s", scratch_endpoint("absent"));
    assert_int_equal(net_learn(a->net, &address), NET_OK);
    struct impostor client = impostor_connect(a, address.node, NULL);
    impostor_send(&client, (struct net_frame){FRAME_DATA, .from_session = 1});
    RUN_UNTIL(zmq_recv(client.socket, bytes, sizeof bytes, ZMQ_DONTWAIT) > 0);
    impostor_leave(&client);
    assert_int_equal(bytes[1], FRAME_RESET);
    assert_int_equal(net_counters(a->net)->peers, 0);
}

static void another_version_is_told_so(void **state)
{
    (void)state;
    uint8_t bytes[512] = {FRAME_VERSION + 1, FRAME_HELLO, 0, 4};
    struct node *a = node_start(NULL);
    struct impostor client = impostor_connect(a, 7, NULL);
    zmq_send(client.socket, bytes, 4, 0);
    RUN_UNTIL(zmq_recv(client.socket, bytes, sizeof bytes, ZMQ_DONTWAIT) == 4);
    assert_memory_equal(bytes, ((uint8_t[]){FRAME_VERSION, FRAME_REFUSAL}), 2);
    assert_contains(a->log, "version 2");

    void *server = zmq_socket(client.context, ZMQ_ROUTER);
    struct net_dial *dial;
    char error[NET_ERROR_SIZE];
    assert_int_equal(zmq_bind(server, scratch_endpoint("future")), 0);
    assert_int_equal(net_dial(a->net, scratch_endpoint("future"), &dial, error), NET_OK);
    RUN_UNTIL(zmq_recv(server, bytes, sizeof bytes, ZMQ_DONTWAIT) == ROUTE_SIZE);
    zmq_send(server, bytes, ROUTE_SIZE, ZMQ_SNDMORE);
    zmq_send(server, (uint8_t[]){FRAME_VERSION + 1, FRAME_REFUSAL, 0, 4}, 4, 0);
    RUN_UNTIL(net_dial_obstacle(dial) == NET_WRONG_VERSION);
    zmq_close(server);
    impostor_leave(&client);
}

static void a_repeated_refusal_does_not_crowd_out_another(void **state)
{
    (void)state;
    struct node *a = node_start(NULL);
    struct impostor client = impostor_connect(a, 7, NULL);
    for (int i = 0; i < 50; i++)
        zmq_send(client.socket, "?", 1, 0);
    zmq_send(client.socket, "??", 2, 0);
    RUN_UNTIL(net_counters(a->net)->refusals == 51);
    assert_contains(a->log, "of 2 bytes");
    impostor_leave(&client);
}

static void others_are_served_during_a_flood(void **state)
{
    (void)state;
    struct node *a = node_start(NULL), *b = node_start(NULL);
    node_connect(b, node_endpoint(a));
    struct impostor flooder = impostor_connect(a, 7, NULL);
    const uint8_t junk[1000] = {FRAME_VERSION, FRAME_DATA};
    uint64_t start = net_now(), sent = 0;
    for (int round = 0; round < 20; round++) {
        uint64_t before = sent;
        while (sent - before < 100000 &&
               zmq_send(flooder.socket, junk, sizeof junk - sent % 50, ZMQ_DONTWAIT) > 0)
            sent++;
        assert_true(sent - before < 100000);
        nodes_exchange(a, b);
    }
    RUN_UNTIL(net_counters(a->net)->refusals == sent);
    assert_true(sent >= 1000);
    assert_in_range(a->log_lines, 1, 10 * (1 + (net_now() - start) / 10000));
    impostor_leave(&flooder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NODE_TEST(the_default_endpoint_is_private_and_removed),
        NODE_TEST(binding_replaces_only_a_stale_socket),
        NODE_TEST(bad_endpoints_are_named),
        NODE_TEST(a_name_can_be_advertised_with_the_bound_port),
        NODE_TEST(ipv6_works),
        NODE_TEST(a_wildcard_is_advertised_as_the_host_name),
        NODE_TEST(tcp_needs_keys_or_the_opt_out),
        NODE_TEST(only_mutually_admitted_keys_get_in),
        NODE_TEST(a_forged_sender_is_refused),
        NODE_TEST(claiming_an_endpoint_does_not_kill_its_owner),
        NODE_TEST(no_session_opens_without_a_greeting),
        NODE_TEST(another_version_is_told_so),
        NODE_TEST(a_repeated_refusal_does_not_crowd_out_another),
        NODE_TEST(others_are_served_during_a_flood),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
