/* What is proof of a peer's death, and what only looks like it. */
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "net/peers/roster.h"
#include "support/proxy.h"
#include "unit/net_nodes.h"

/* Finds silence soon, and gives a peer up only on proof. */
static const struct net_config patient = {
    .failure_timeout_ms = 600, .persistent = true, .insecure = true};

/* Waits until the node has drawn its conclusions from several attempts to connect. */
static void expect_no_verdict(struct node *node, node_id peer)
{
    const struct contact *seen = contact(node, peer);
    RUN_UNTIL(seen->failures != 0 ||
              (seen->aways > seen->backs && roster_find(node->net, peer)->connector.delay_ms > 10));
    assert_int_equal(seen->failures, 0);
}

/* A suspended process, which cannot put its file back, and a node that knows only its address. */
static struct node *watch_without_file(struct child *child)
{
    *child = child_start(&(struct net_config){.endpoint = scratch_endpoint("server")});
    kill(child->pid, SIGSTOP);
    assert_int_equal(waitpid(child->pid, NULL, WUNTRACED), child->pid);
    assert_int_equal(unlink(scratch_path("server")), 0);
    struct node *watcher = node_start(&patient);
    assert_int_equal(net_learn(watcher->net, &child->address), NET_OK);
    assert_int_equal(net_watch(watcher->net, child->address.node), NET_OK);
    return watcher;
}

static void a_missing_file_is_no_death_until_the_socket_goes_too(void **state)
{
    (void)state;
    struct child child;
    struct node *watcher = watch_without_file(&child);
    expect_no_verdict(watcher, child.address.node);
    child_kill(&child);
    RUN_UNTIL(contact(watcher, child.address.node)->failure == NET_FAILED_DEAD);
}

static void a_socket_that_was_put_back_can_lose_its_file_again(void **state)
{
    (void)state;
    struct node *peer = node_start(&(struct net_config){.endpoint = scratch_endpoint("server")});
    assert_int_equal(unlink(scratch_path("server")), 0);
    RUN_UNTIL(access(scratch_path("server"), F_OK) == 0);
    struct node *watcher = node_start(&patient), *caller = node_start(NULL);
    node_connect(caller, node_endpoint(peer));
    peer->paused = true;
    assert_int_equal(unlink(scratch_path("server")), 0);
    assert_int_equal(net_learn(watcher->net, net_self(peer->net)), NET_OK);
    assert_int_equal(net_watch(watcher->net, peer->id), NET_OK);
    expect_no_verdict(watcher, peer->id);
    peer->paused = false;
    RUN_UNTIL(contact(watcher, peer->id)->ups == 1);
}

static void another_file_in_its_place_is_no_death(void **state)
{
    (void)state;
    struct child child;
    struct node *watcher = watch_without_file(&child);
    write_file(scratch_path("server"), "");
    expect_no_verdict(watcher, child.address.node);
    child_kill(&child);
}

static void a_second_node_on_its_path_replaces_it_only_once_it_is_dead(void **state)
{
    (void)state;
    struct child child;
    struct node *watcher = watch_without_file(&child);
    node_start(&(struct net_config){.endpoint = scratch_endpoint("server")});
    expect_no_verdict(watcher, child.address.node);
    child_kill(&child);
    RUN_UNTIL(contact(watcher, child.address.node)->failure == NET_FAILED_REPLACED);
}

static struct net_config behind(struct proxy *proxy, uint16_t port)
{
    struct net_config config = patient;
    config.endpoint = loopback_endpoint(port);
    config.advertise = loopback_endpoint(proxy_port(proxy));
    proxy_set_target(proxy, port);
    return config;
}

/* As when a name has come to stand for another host, or means each host to itself. */
static void an_endpoint_that_now_leads_to_another_node_or_back_here_is_no_death(void **state)
{
    (void)state;
    for (int leads_back = 0; leads_back < 2; leads_back++) {
        struct proxy *to_peer = proxy_start(), *to_node = proxy_start();
        struct net_config config = behind(to_peer, proxy_free_port());
        struct node *peer = node_start(&config);
        uint16_t port = proxy_free_port();
        config = behind(to_node, port);
        struct node *node = node_start(&config);
        proxy_set_mode(to_node, PROXY_HANG_UP);
        if (!leads_back) {
            config = patient;
            config.endpoint = loopback_endpoint(port = proxy_free_port());
            node_start(&config);
        }

        node_connect(node, node_endpoint(peer));
        proxy_set_target(to_peer, port);
        proxy_cut(to_peer);
        expect_no_verdict(node, peer->id);
        RUN_UNTIL(net_obstacle_to(node->net, peer->id) == NET_OTHER_NODE);
        proxy_set_mode(to_node, PROXY_PASS);
        nodes_exchange(node, peer);
        proxy_stop(to_peer);
        proxy_stop(to_node);
    }
}

static void a_restart_behind_a_forwarded_port_is_proof(void **state)
{
    (void)state;
    struct proxy *proxy = proxy_start();
    uint16_t port = proxy_free_port();
    struct net_config config = behind(proxy, port);
    struct child old = child_start(&config);
    struct node *node = node_start(&patient);
    node_connect(node, old.address.endpoint);
    child_kill(&old);
    config = behind(proxy, port);
    node_start(&config);
    RUN_UNTIL(contact(node, old.address.node)->failure == NET_FAILED_REPLACED);
    proxy_stop(proxy);
}

/* The last test, as it leaves this process in a network namespace of its own. */
static void a_firewall_that_refuses_on_loopback_is_no_death(void **state)
{
    (void)state;
    /* NOLINTNEXTLINE(cert-env33-c) */
    if (unshare(CLONE_NEWNET) != 0 ||
        system("PATH=$PATH:/usr/sbin:/sbin; ip link set lo up && nft 'add table inet wall;"
               "add chain inet wall in { type filter hook input priority 0; };"
               "add rule inet wall in tcp dport 7000 reject with tcp reset'") != 0)
        skip();
    struct net_config config = patient;
    config.endpoint = loopback_endpoint(7000);
    struct node *peer = node_start(&config), *node = node_start(&patient);
    assert_int_equal(net_learn(node->net, net_self(peer->net)), NET_OK);
    assert_int_equal(net_watch(node->net, peer->id), NET_OK);
    expect_no_verdict(node, peer->id);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NODE_TEST(a_missing_file_is_no_death_until_the_socket_goes_too),
        NODE_TEST(a_socket_that_was_put_back_can_lose_its_file_again),
        NODE_TEST(another_file_in_its_place_is_no_death),
        NODE_TEST(a_second_node_on_its_path_replaces_it_only_once_it_is_dead),
        NODE_TEST(an_endpoint_that_now_leads_to_another_node_or_back_here_is_no_death),
        NODE_TEST(a_restart_behind_a_forwarded_port_is_proof),
        NODE_TEST(a_firewall_that_refuses_on_loopback_is_no_death),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
