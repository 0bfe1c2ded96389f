/* Finding peers, carrying records, and the limits, on real sockets. */
#include <dirent.h>
#include <poll.h>
#include <string.h>
#include <sys/resource.h>

#include "base/memory.h"
#include "net/channel/channel.h"
#include "unit/net_nodes.h"

static void records_arrive_in_order_and_in_batches(void **state)
{
    (void)state;
    struct node *a = node_start(NULL), *b = node_start(NULL);
    assert_int_equal(node_connect(a, node_endpoint(b)), b->id);
    nodes_exchange(a, b);
    assert_string_equal(net_address_of(b->net, a->id)->endpoint, node_endpoint(a));

    uint64_t before = net_counters(a->net)->messages_out;
    for (int i = 0; i < 1000; i++)
        assert_int_equal(node_send(a, b->id, i % 2 ? NET_CALL : NET_CONTROL, 20), NET_OK);
    RUN_UNTIL(contact(b, a->id)->received == 1001);
    assert_int_equal(net_counters(a->net)->messages_out - before, 1);
}

static void a_round_trip_takes_two_messages(void **state)
{
    (void)state;
    struct node *a = node_start(NULL), *b = node_start(NULL);
    node_connect(a, node_endpoint(b));
    nodes_exchange(a, b);
    const struct net_counters *counters = net_counters(a->net);
    uint64_t before = counters->messages_in + counters->messages_out;
    for (int i = 0; i < 500; i++)
        nodes_exchange(a, b);
    assert_int_equal(counters->messages_in + counters->messages_out - before, 1000);
    assert_int_equal(counters->resends, 0);
}

static void a_dial_waits_for_its_listener(void **state)
{
    (void)state;
    struct node *a = node_start(NULL);
    struct net_dial *dial;
    char error[NET_ERROR_SIZE];
    assert_int_equal(net_dial(a->net, scratch_endpoint("late"), &dial, error), NET_OK);
    RUN_UNTIL(net_dial_obstacle(dial) == NET_UNREACHABLE);
    struct node *b = node_start(&(struct net_config){.endpoint = scratch_endpoint("late")});
    RUN_UNTIL(net_dial_answer(dial) == b->id);
    net_dial_end(a->net, dial);
    nodes_exchange(a, b);
}

static void a_node_recognises_itself(void **state)
{
    (void)state;
    struct node *a = node_start(NULL);
    assert_int_equal(node_connect(a, node_endpoint(a)), a->id);
    assert_int_equal(net_counters(a->net)->peers, 0);
    assert_int_equal(net_watch(a->net, a->id), NET_INVALID);
    assert_int_equal(net_watch(a->net, NO_NODE), NET_INVALID);
}

static void every_pair_may_connect_at_once_by_address(void **state)
{
    (void)state;
    enum {
        COUNT = 6
    };
    struct node *nodes[COUNT];
    for (int i = 0; i < COUNT; i++)
        nodes[i] = node_start(NULL);
    for (int pair = 0; pair < COUNT * COUNT; pair++) {
        struct node *from = nodes[pair / COUNT], *to = nodes[pair % COUNT];
        uint8_t bytes[NET_ADDRESS_MAX_ENCODED];
        struct net_address address;
        size_t size = net_address_encode(net_self(to->net), bytes);
        assert_false(net_address_decode(&address, bytes, size - 1));
        assert_true(net_address_decode(&address, bytes, size + 1));
        assert_int_equal(net_learn(from->net, &address), NET_OK);
        for (int i = 0; i < 50 && from != to; i++)
            assert_int_equal(node_send(from, to->id, NET_CALL, 5000), NET_OK);
    }
    for (int pair = 0; pair < COUNT * COUNT; pair++) {
        struct node *from = nodes[pair / COUNT], *to = nodes[pair % COUNT];
        RUN_UNTIL(from == to || contact(to, from->id)->received == 50);
        assert_int_equal(contact(to, from->id)->failures, 0);
    }

    struct net_peer_info info;
    int listed = 0;
    for (uint32_t cursor = 0; net_next_peer(nodes[0]->net, &cursor, &info);)
        listed += info.up;
    assert_int_equal(listed, COUNT - 1);
}

static void features_are_known_when_a_peer_comes_up(void **state)
{
    (void)state;
    const uint64_t some = 1, others = 1ULL << 63 | 6;
    struct node *a = node_start(&(struct net_config){.features = some});
    struct node *b = node_start(&(struct net_config){.features = others});
    struct node *silent = node_start(NULL);
    node_connect(a, node_endpoint(b));
    nodes_exchange(a, b);
    assert_int_equal(contact(a, b->id)->features, others);
    assert_int_equal(contact(b, a->id)->features, some);

    /* An address that is handed on does not tell them. */
    struct net_peer_info info;
    assert_int_equal(net_learn(silent->net, net_address_of(a->net, b->id)), NET_OK);
    assert_int_equal(net_watch(silent->net, b->id), NET_OK);
    assert_true(net_peer_info(silent->net, b->id, &info) && !info.up && info.features == 0);
    nodes_exchange(silent, b);
    assert_int_equal(contact(silent, b->id)->features, others);
    assert_int_equal(contact(b, silent->id)->features, 0);
}

static void features_outlast_a_session_but_not_a_restart(void **state)
{
    (void)state;
    struct net_config config = {.endpoint = scratch_endpoint("b"), .features = 5};
    struct node *a = node_start(NULL), *b = node_start(&config);
    node_id first = node_connect(a, config.endpoint);
    nodes_exchange(a, b);
    net_give_up(a->net, first);
    RUN_UNTIL(contact(a, first)->failures == 1 && contact(b, a->id)->failures == 1);
    nodes_exchange(a, b);
    assert_true(contact(a, first)->ups == 2 && contact(a, first)->features == 5);

    node_stop(b);
    RUN_UNTIL(contact(a, first)->failures == 2);
    config.features = 2;
    node_start(&config);
    assert_int_equal(contact(a, node_connect(a, config.endpoint))->features, 2);
}

static void the_lower_record_limit_holds_and_the_channel_survives(void **state)
{
    (void)state;
    const size_t limit = 5 * (size_t)CHANNEL_WINDOW;
    struct node *a = node_start(NULL), *b = node_start(&(struct net_config){.record_limit = limit});
    node_connect(a, node_endpoint(b));
    assert_int_equal(node_send(a, b->id, NET_CONTROL, limit + 1), NET_TOO_BIG);
    assert_int_equal(node_send(b, a->id, NET_CALL, SIZE_MAX), NET_TOO_BIG);
    assert_int_equal(node_send(a, b->id, NET_CALL, limit), NET_OK);
    nodes_exchange(a, b);
    assert_int_equal(contact(b, a->id)->received, 2);
}

static void a_peer_that_declines_slows_calls_but_not_control(void **state)
{
    (void)state;
    struct node *a = node_start(&(struct net_config){.queue_limit = 10000}), *b = node_start(NULL);
    node_connect(a, node_endpoint(b));
    b->declining = true;
    while (node_send(a, b->id, NET_CALL, 1000) == NET_OK)
        nodes_run_once();
    assert_int_equal(contact(a, b->id)->sent, 10);
    assert_int_equal(node_send(a, b->id, NET_CONTROL, 1000), NET_OK);
    nodes_run_for(30);
    assert_int_equal(contact(a, b->id)->writables, 0);

    b->declining = false;
    RUN_UNTIL(contact(a, b->id)->writables == 1);
    nodes_exchange(a, b);
}

static void a_peer_that_stops_reading_is_given_up_and_others_are_served(void **state)
{
    (void)state;
    enum {
        BACKLOG = 3 * CHANNEL_WINDOW
    };
    struct net_config config = {.failure_timeout_ms = 4000,
                                .record_limit = 1000,
                                .queue_limit = 1000,
                                .backlog_limit = BACKLOG};
    struct node *a = node_start(&config), *stuck = node_start(NULL), *other = node_start(NULL);
    node_connect(a, node_endpoint(stuck));
    node_connect(a, node_endpoint(other));
    stuck->declining = true;
    while (node_send(a, stuck->id, NET_CONTROL, 1000) == NET_OK)
        assert_true(contact(a, stuck->id)->sent <= BACKLOG / 1000);
    nodes_exchange(a, other);
    RUN_UNTIL(contact(a, stuck->id)->failure == NET_FAILED_BACKLOG);
    RUN_UNTIL(contact(stuck, a->id)->failure == NET_FAILED_FENCED);
    nodes_exchange(a, other);
}

static void the_peer_limit_holds_both_ways(void **state)
{
    (void)state;
    struct node *a = node_start(&(struct net_config){.peer_limit = 1});
    struct node *b = node_start(NULL), *c = node_start(NULL);
    node_connect(b, node_endpoint(a));
    node_expect_obstacle(c, node_endpoint(a), NET_CROWDED);
    assert_contains(a->log, "limit of peers");
    node_expect_obstacle(a, node_endpoint(c), NET_CROWDED);
    assert_int_equal(node_send(a, c->id, NET_CALL, 8), NET_TOO_MANY_PEERS);
    nodes_exchange(a, b);

    net_give_up(a->net, b->id);
    node_connect(c, node_endpoint(a));
    nodes_exchange(a, c);
}

static void old_addresses_are_forgotten_but_not_peers(void **state)
{
    (void)state;
    struct node *a = node_start(&(struct net_config){.peer_limit = 2}), *b = node_start(NULL);
    node_connect(a, node_endpoint(b));
    struct net_address address = *net_self(b->net);
    for (address.node = 1; address.node <= 100; address.node++)
        assert_int_equal(net_learn(a->net, &address), NET_OK);
    nodes_exchange(a, b);
    assert_null(net_address_of(a->net, 1));
    assert_non_null(net_address_of(a->net, 100));
    assert_int_equal(contact(a, b->id)->failures, 0);
}

static void an_idle_node_sleeps(void **state)
{
    (void)state;
    struct node *a = node_start(NULL), *b = node_start(NULL);
    node_connect(a, node_endpoint(b));
    node_stop(b);
    RUN_UNTIL(contact(a, b->id)->failures == 1);
    struct pollfd wait = {net_descriptor(a->net), POLLIN, 0};
    RUN_UNTIL(net_step(a->net, net_now()) == NET_NEVER && poll(&wait, 1, 50) == 0);
}

static int open_descriptors(void)
{
    int count = 0;
    DIR *directory = opendir("/proc/self/fd");
    while (directory && readdir(directory))
        count++;
    assert_true(directory && closedir(directory) == 0);
    return count;
}

static void peers_that_come_and_go_leave_no_descriptors(void **state)
{
    (void)state;
    int at_first = open_descriptors();
    struct node *a = node_start(NULL);
    int alone = open_descriptors();
    for (int i = 0; i < 20; i++) {
        struct node *b = node_start(NULL);
        node_connect(i % 2 ? a : b, node_endpoint(i % 2 ? b : a));
        nodes_exchange(a, b);
        node_stop(b);
    }
    RUN_UNTIL(net_counters(a->net)->peers == 0 && open_descriptors() <= alone);
    node_stop(a);
    assert_int_equal(open_descriptors(), at_first);
}

static void a_dial_outlasts_a_shortage_of_descriptors(void **state)
{
    (void)state;
    struct node *a = node_start(NULL), *b = node_start(NULL), *c;
    struct net_dial *dial;
    struct rlimit usual;
    char error[NET_ERROR_SIZE];
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &usual), 0);
    struct rlimit none = {(rlim_t)open_descriptors() - 2, usual.rlim_max};
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &none), 0);
    assert_int_equal(node_try_start(NULL, &c, error), NET_SYSTEM);
    assert_int_equal(net_dial(a->net, node_endpoint(b), &dial, error), NET_OK);
    RUN_UNTIL(net_dial_obstacle(dial) == NET_CROWDED);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &usual), 0);
    RUN_UNTIL(net_dial_answer(dial) == b->id);
}

/* Each failure is one that the caller is told of, or one that heals. */
static void any_allocation_may_fail(void **state)
{
    (void)state;
    char error[NET_ERROR_SIZE];
    const struct net_config config = {.failure_timeout_ms = 600, .persistent = true};
    for (uint64_t nth = 1, left = 0; left == 0; nth++) {
        struct node *a = node_start(&config), *b;
        struct net_dial *dial;
        mem_fail_nth(nth);
        if (node_try_start(&config, &b, error) == NET_NO_MEMORY)
            b = node_start(&config);
        if (net_dial(a->net, node_endpoint(b), &dial, error) == NET_NO_MEMORY)
            assert_int_equal(net_dial(a->net, node_endpoint(b), &dial, error), NET_OK);
        RUN_UNTIL(net_dial_answer(dial) == b->id);
        b->echoing = true;
        for (size_t size = 10; size <= 1000000; size *= 10)
            if (node_send(a, b->id, NET_CALL, size) == NET_NO_MEMORY)
                assert_int_equal(node_send(a, b->id, NET_CALL, size), NET_OK);
        RUN_UNTIL(contact(a, b->id)->received == 6);
        left = mem_fail_nth(0);
        assert_true(left == 0 || nth > 10);
        assert_int_equal(contact(a, b->id)->failures, 0);
        node_stop(a);
        node_stop(b);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NODE_TEST(records_arrive_in_order_and_in_batches),
        NODE_TEST(a_round_trip_takes_two_messages),
        NODE_TEST(a_dial_waits_for_its_listener),
        NODE_TEST(a_node_recognises_itself),
        NODE_TEST(every_pair_may_connect_at_once_by_address),
        NODE_TEST(features_are_known_when_a_peer_comes_up),
        NODE_TEST(features_outlast_a_session_but_not_a_restart),
        NODE_TEST(the_lower_record_limit_holds_and_the_channel_survives),
        NODE_TEST(a_peer_that_declines_slows_calls_but_not_control),
        NODE_TEST(a_peer_that_stops_reading_is_given_up_and_others_are_served),
        NODE_TEST(the_peer_limit_holds_both_ways),
        NODE_TEST(old_addresses_are_forgotten_but_not_peers),
        NODE_TEST(an_idle_node_sleeps),
        NODE_TEST(peers_that_come_and_go_leave_no_descriptors),
        NODE_TEST(a_dial_outlasts_a_shortage_of_descriptors),
        NODE_TEST(any_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
