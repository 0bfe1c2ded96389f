/* Crashes, suspensions, forks and cut connections, on real sockets and processes. */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "net/peers/roster.h"
#include "support/proxy.h"
#include "unit/net_nodes.h"
#include "unit/random.h"

enum {
    SHORT_TIMEOUT_MS = 600
};

/* Finds silence soon, yet no load on the machine can make it give a peer up. */
static const struct net_config patient = {
    .failure_timeout_ms = SHORT_TIMEOUT_MS, .persistent = true, .insecure = true};

static void echo(struct node *node, node_id peer)
{
    assert_int_equal(node_send(node, peer, NET_CALL, 100), NET_OK);
    uint64_t sent = contact(node, peer)->sent;
    RUN_UNTIL(contact(node, peer)->received == sent);
}

static void expect_failure(struct node *node, node_id peer, enum net_failure failure)
{
    RUN_UNTIL(contact(node, peer)->failures != 0);
    assert_int_equal(contact(node, peer)->failure, failure);
}

/* --- Certain death: the failure timeout is longer than these tests wait --- */

static void a_killed_peer_fails_at_once(void **state)
{
    (void)state;
    const char *endpoints[] = {NULL, "tcp://127.0.0.1:*", "tcp://localhost:*"};
    for (size_t i = 0; i < sizeof endpoints / sizeof *endpoints; i++) {
        struct net_config config = {.endpoint = endpoints[i], .insecure = true, .persistent = true};
        struct child child = child_start(&config);
        struct node *a = node_start(&config), *late = node_start(&config);
        node_id id = node_connect(a, child.address.endpoint);
        echo(a, id);
        child_kill(&child);
        expect_failure(a, id, NET_FAILED_DEAD);

        assert_int_equal(net_watch(a->net, id), NET_OK);
        RUN_UNTIL(contact(a, id)->failures == 2);
        assert_int_equal(net_learn(late->net, &child.address), NET_OK);
        assert_int_equal(net_watch(late->net, id), NET_OK);
        expect_failure(late, id, NET_FAILED_DEAD);
    }
}

/* The caller forks a bystander that outlives it and holds whatever it failed to close. */
static void call_fork_and_die(const char *endpoint, int hold[2])
{
    struct node *node = node_start(&(struct net_config){
        .endpoint = *endpoint == 't' ? "tcp://127.0.0.1:*" : scratch_endpoint("caller"),
        .insecure = true});
    node_id id = node_connect(node, endpoint);
    echo(node, id);
    if (fork() == 0) {
        char byte;
        net_abandon(node->net);
        close(hold[1]);
        _exit(read(hold[0], &byte, 1) != 0);
    }
    echo(node, id);
    _exit(0);
}

static void a_peer_removes_a_killed_node_s_private_directory_and_no_other(void **state)
{
    (void)state;
    assert_int_equal(mkdir(scratch_path("dgc-server"), S_IRWXU), 0);
    const char *endpoints[] = {scratch_endpoint("dgc-server/node"), NULL};
    for (size_t i = 0; i < 2; i++) {
        struct child child = child_start(&(struct net_config){.endpoint = endpoints[i]});
        struct node *a = node_start(NULL);
        node_id id = node_connect(a, child.address.endpoint);
        child_kill(&child);
        expect_failure(a, id, NET_FAILED_DEAD);
        *strrchr(child.address.endpoint, '/') = '\0';
        assert_int_equal(access(child.address.endpoint + strlen("ipc://"), F_OK),
                         endpoints[i] ? 0 : -1);
    }
}

static void a_forked_child_neither_disturbs_its_parent_nor_hides_its_death(void **state)
{
    (void)state;
    const char *endpoints[] = {scratch_endpoint("a"), "tcp://127.0.0.1:*"};
    for (size_t i = 0; i < 2; i++) {
        struct node *a = node_start(&(struct net_config){endpoints[i], .insecure = true});
        struct net_address address = *net_self(a->net);
        int hold[2], status;
        a->echoing = true;
        assert_int_equal(pipe(hold), 0);
        pid_t caller = nodes_fork();
        if (caller == 0)
            call_fork_and_die(address.endpoint, hold);
        RUN_UNTIL(a->contacts[0].failure == NET_FAILED_DEAD);
        assert_int_equal(a->contacts[0].received_ever, 2);
        assert_int_equal(waitpid(caller, &status, 0), caller);
        assert_int_equal(status, 0);
        close(hold[0]);
        close(hold[1]);
    }
}

static void a_restart_on_the_same_endpoint_is_a_new_node(void **state)
{
    (void)state;
    struct net_config config = {.endpoint = scratch_endpoint("server")};
    struct child old = child_start(&config);
    struct node *a = node_start(NULL);
    echo(a, node_connect(a, config.endpoint));
    child_kill(&old);
    struct child new = child_start(&config);
    expect_failure(a, old.address.node, NET_FAILED_REPLACED);
    assert_int_equal(node_connect(a, config.endpoint), new.address.node);
    echo(a, new.address.node);
    child_kill(&new);
}

static void a_peer_whose_endpoint_leads_elsewhere_is_not_replaced(void **state)
{
    (void)state;
    struct node *a = node_start(&patient), *bystander = node_start(NULL);
    struct node *b = node_start(&(struct net_config){.advertise = node_endpoint(bystander)});
    assert_int_equal(net_learn(a->net, net_self(b->net)), NET_OK);
    assert_int_equal(node_send(a, b->id, NET_CALL, 8), NET_OK);
    RUN_UNTIL(net_counters(a->net)->messages_in >= 2);
    node_connect(b, node_endpoint(a));
    nodes_exchange(a, b);
    assert_int_equal(contact(b, a->id)->received, 2);
    assert_int_equal(contact(a, b->id)->failures, 0);
}

/* --- Stopping --- */

static void *stop_patiently(void *net)
{
    net_stop(net, 2 * PATIENCE_MS);
    return NULL;
}

static void stopping_drains_and_says_goodbye(void **state)
{
    (void)state;
    struct node *a = node_start(NULL), *b = node_start(NULL);
    assert_int_equal(net_learn(a->net, net_self(b->net)), NET_OK);
    for (int i = 0; i < 50; i++)
        assert_int_equal(node_send(a, b->id, NET_CALL, 100000), NET_OK);

    pthread_t stopper;
    uint64_t start = net_now();
    assert_int_equal(pthread_create(&stopper, NULL, stop_patiently, a->net), 0);
    a->net = NULL;
    expect_failure(b, a->id, NET_FAILED_GOODBYE);
    assert_int_equal(contact(b, a->id)->received_ever, 50);
    pthread_join(stopper, NULL);
    assert_true(net_now() - start < PATIENCE_MS);
}

static void stopping_does_not_hang_on_a_suspended_peer(void **state)
{
    (void)state;
    struct child child = child_start(NULL);
    struct node *a = node_start(NULL);
    node_id id = node_connect(a, child.address.endpoint);
    kill(child.pid, SIGSTOP);
    while (node_send(a, id, NET_CALL, 100000) == NET_OK) {
    }
    uint64_t start = net_now();
    net_stop(a->net, 50);
    a->net = NULL;
    assert_true(net_now() - start < 2500);
    child_kill(&child);
}

/* --- Silence --- */

static void a_suspended_persistent_peer_loses_nothing(void **state)
{
    (void)state;
    struct child child = child_start(&(struct net_config){.persistent = true});
    struct node *a = node_start(&(struct net_config){.failure_timeout_ms = SHORT_TIMEOUT_MS});
    node_id id = node_connect(a, child.address.endpoint);
    kill(child.pid, SIGSTOP);
    for (int i = 0; i < 1000; i++) {
        assert_int_equal(node_send(a, id, NET_CALL, 2000), NET_OK);
        net_flush(a->net, net_now());
    }
    RUN_UNTIL(contact(a, id)->aways > contact(a, id)->backs);
    nodes_run_for(SHORT_TIMEOUT_MS + 100);
    kill(child.pid, SIGCONT);
    echo(a, id);
    assert_true(contact(a, id)->backs > 0);
    assert_int_equal(contact(a, id)->failures, 0);
    child_kill(&child);
}

static void a_peer_given_up_wrongly_is_fenced_and_rejoins(void **state)
{
    (void)state;
    for (int a_connects = 0; a_connects < 2; a_connects++) {
        struct node *a = node_start(&(struct net_config){.failure_timeout_ms = SHORT_TIMEOUT_MS});
        struct node *b = node_start(NULL);
        node_connect(a_connects ? a : b, node_endpoint(a_connects ? b : a));
        nodes_exchange(a, b);
        b->paused = true;
        expect_failure(a, b->id, NET_FAILED_SILENT);
        assert_int_equal(node_send(b, a->id, NET_CALL, 8), NET_OK);
        b->paused = false;
        expect_failure(b, a->id, NET_FAILED_FENCED);
        nodes_exchange(b, a);
        assert_int_equal(contact(a, b->id)->received_ever, 2);
    }
}

static void a_new_session_follows_the_failure_on_both_sides(void **state)
{
    (void)state;
    struct node *a = node_start(NULL), *b = node_start(NULL);
    node_connect(a, node_endpoint(b));
    for (unsigned round = 1; round <= 20; round++) {
        struct node *quitter = round % 3 ? a : b, *other = round % 3 ? b : a;
        nodes_exchange(a, b);
        net_give_up(quitter->net, other->id);
        RUN_UNTIL(contact(quitter, other->id)->failures == round);
        assert_int_equal(node_send(quitter, other->id, NET_CALL, 8), NET_OK);
        RUN_UNTIL(contact(other, quitter->id)->failures == round &&
                  contact(other, quitter->id)->received == 1);
    }
}

/* --- Through the cutting proxy --- */

static struct node *start_behind(struct proxy *proxy, struct net_config config)
{
    assert_non_null(proxy);
    uint16_t port = proxy_free_port();
    proxy_set_target(proxy, port);
    config.endpoint = loopback_endpoint(port);
    config.advertise = loopback_endpoint(proxy_port(proxy));
    return node_start(&config);
}

static void records_survive_connections_cut_at_any_byte(void **state)
{
    (void)state;
    struct proxy *to_a = proxy_start(), *to_b = proxy_start();
    struct node *a = start_behind(to_a, patient), *b = start_behind(to_b, patient);
    node_connect(a, node_endpoint(b));
    proxy_cut_randomly(to_a, 1, 400000);
    proxy_cut_randomly(to_b, 2, 400000);
    proxy_cut(to_b);

    uint64_t random = 3;
    for (int round = 0; round < 100000 && proxy_cuts(to_a) + proxy_cuts(to_b) < 100; round++) {
        uint32_t most = random_percent(&random, 10) ? 200000 : 2000;
        assert_int_equal(node_send(a, b->id, NET_CALL, 8 + random_below(&random, most)), NET_OK);
        assert_int_equal(node_send(b, a->id, NET_CALL, 8 + random_below(&random, most)), NET_OK);
        RUN_UNTIL(contact(a, b->id)->received + 10 > contact(b, a->id)->sent &&
                  contact(b, a->id)->received + 10 > contact(a, b->id)->sent);
    }
    nodes_exchange(a, b);
    assert_true(proxy_cuts(to_a) + proxy_cuts(to_b) >= 100);
    assert_true(net_counters(a->net)->resends > 0 && net_counters(b->net)->resends > 0);
    assert_int_equal(contact(a, b->id)->failures + contact(b, a->id)->failures, 0);
    proxy_stop(to_a);
    proxy_stop(to_b);
}

static void an_outage_loses_nothing(void **state)
{
    (void)state;
    const enum proxy_mode outages[] = {PROXY_HANG_UP, PROXY_SWALLOW};
    struct proxy *to_a = proxy_start(), *to_b = proxy_start();
    struct node *a = start_behind(to_a, patient), *b = start_behind(to_b, patient);
    struct contact *at_a = contact(a, b->id), *at_b = contact(b, a->id);
    node_connect(a, node_endpoint(b));
    for (size_t i = 0; i < 2; i++) {
        nodes_exchange(a, b);
        proxy_set_mode(to_a, outages[i]);
        proxy_set_mode(to_b, outages[i]);
        assert_int_equal(node_send(a, b->id, NET_CALL, 100000), NET_OK);
        assert_int_equal(node_send(b, a->id, NET_CALL, 100000), NET_OK);
        RUN_UNTIL(at_a->aways > at_a->backs && at_b->aways > at_b->backs);
        proxy_set_mode(to_a, PROXY_PASS);
        proxy_set_mode(to_b, PROXY_PASS);
    }
    nodes_exchange(a, b);

    /* A refusal by a proxy says nothing of the node behind it. */
    proxy_stop(to_a);
    proxy_stop(to_b);
    RUN_UNTIL(at_a->aways > at_a->backs && at_b->aways > at_b->backs);
    assert_int_equal(at_a->failures + at_b->failures, 0);
}

/* The peer's endpoint is local, but its connection comes in by the long way round. */
static void a_nearby_peer_is_reached_when_its_own_connection_goes_dead(void **state)
{
    (void)state;
    struct proxy *proxy = proxy_start();
    struct node *behind = start_behind(proxy, patient), *nearby = node_start(&patient);
    node_connect(nearby, node_endpoint(behind));
    nodes_exchange(nearby, behind);
    proxy_set_mode(proxy, PROXY_SWALLOW);
    nodes_exchange(nearby, behind);
    assert_int_equal(contact(nearby, behind->id)->failures, 0);
    proxy_stop(proxy);
}

/* One end goes back to the older connection, and the other has no silence to warn it. */
static void both_ends_leave_a_newer_connection_that_has_gone_dead(void **state)
{
    (void)state;
    struct proxy *to_a = proxy_start(), *to_b = proxy_start();
    struct node *a = start_behind(to_a, patient), *b = start_behind(to_b, patient);
    node_connect(a, node_endpoint(b));
    node_connect(b, node_endpoint(a));
    nodes_exchange(a, b);
    a->paused = true; /* so that b is the first to notice */
    proxy_set_mode(to_a, PROXY_SWALLOW);
    RUN_UNTIL(!roster_find(b->net, a->id)->connector.welcomed);
    a->paused = false;
    nodes_exchange(a, b);
    proxy_stop(to_a);
    proxy_stop(to_b);
}

/* Nothing else would close an incoming connection whose other end has vanished. */
static void incoming_connections_are_probed_by_the_kernel(void **state)
{
    (void)state;
    struct net_config config = patient;
    config.endpoint = "tcp://127.0.0.1:*";
    struct node *server = node_start(&config), *client = node_start(&patient);
    node_connect(client, node_endpoint(server));
    nodes_exchange(client, server);
    int accepted = roster_find(server->net, client->id)->route_descriptor, probed = 0;
    assert_int_equal(
        getsockopt(accepted, SOL_SOCKET, SO_KEEPALIVE, &probed, &(socklen_t){sizeof probed}), 0);
    assert_true(probed);
}

/* --- Signals, as libgc sends to stop the world --- */

static atomic_uint interruptions;

static void count_interruption(int signal)
{
    (void)signal;
    interruptions++;
}

static void signals_lose_nothing(void **state)
{
    (void)state;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = count_interruption}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
    for (int round = 0; round < 10; round++) {
        struct node *a = node_start(NULL), *b = node_start(NULL);
        node_connect(a, node_endpoint(b));
        for (int i = 0; i < 200; i++)
            nodes_exchange(a, b);
        node_stop(a);
        node_stop(b);
    }
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    assert_true(interruptions > 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NODE_TEST(a_killed_peer_fails_at_once),
        NODE_TEST(a_peer_removes_a_killed_node_s_private_directory_and_no_other),
        NODE_TEST(a_forked_child_neither_disturbs_its_parent_nor_hides_its_death),
        NODE_TEST(a_restart_on_the_same_endpoint_is_a_new_node),
        NODE_TEST(a_peer_whose_endpoint_leads_elsewhere_is_not_replaced),
        NODE_TEST(stopping_drains_and_says_goodbye),
        NODE_TEST(stopping_does_not_hang_on_a_suspended_peer),
        NODE_TEST(a_suspended_persistent_peer_loses_nothing),
        NODE_TEST(a_peer_given_up_wrongly_is_fenced_and_rejoins),
        NODE_TEST(a_new_session_follows_the_failure_on_both_sides),
        NODE_TEST(records_survive_connections_cut_at_any_byte),
        NODE_TEST(an_outage_loses_nothing),
        NODE_TEST(a_nearby_peer_is_reached_when_its_own_connection_goes_dead),
        NODE_TEST(both_ends_leave_a_newer_connection_that_has_gone_dead),
        NODE_TEST(incoming_connections_are_probed_by_the_kernel),
        NODE_TEST(signals_lose_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
