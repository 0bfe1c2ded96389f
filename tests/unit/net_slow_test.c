/* Slow and distant links, through the proxy. The timeouts are shortened and the link is sped up to
 * match, so that each second stands for three. */
#include "net/keys.h"
#include "support/proxy.h"
#include "unit/net_nodes.h"

enum {
    SPEED_UP = 3,
    TIMEOUT_MS = 12000 / SPEED_UP, /* a peer is away after a quarter of this */
    BYTES_PER_S = 2000 * SPEED_UP, /* 16 kbit/s */
    FULL_FRAME = 64 * 1024,
};

static struct proxy *proxy;
static struct node *server, *client;

/* The client's own endpoint is a dead end, so that all traffic passes the proxy. */
static void start_pair(bool with_keys)
{
    char error[NET_ERROR_SIZE];
    struct net_key key;
    struct net_config config = {.insecure = true, .failure_timeout_ms = TIMEOUT_MS};
    if (with_keys) {
        config.key_file = scratch_path("key");
        assert_int_equal(net_key_file_create(config.key_file, &key, error), NET_OK);
    }
    config.advertise = scratch_endpoint("nowhere");
    client = node_start(&config);

    assert_non_null(proxy = proxy_start());
    uint16_t port = proxy_free_port();
    proxy_set_target(proxy, port);
    config.endpoint = loopback_endpoint(port);
    config.advertise = loopback_endpoint(proxy_port(proxy));
    server = node_start(&config);
}

static int tear_down(void **state)
{
    int result = nodes_tear_down(state);
    proxy_stop(proxy);
    return result;
}

static void transfer_both_ways(size_t size)
{
    struct contact *up = contact(server, client->id), *down = contact(client, server->id);
    assert_int_equal(node_send(client, server->id, NET_CALL, size), NET_OK);
    assert_int_equal(node_send(server, client->id, NET_CALL, size), NET_OK);
    RUN_UNTIL((up->received == down->sent && down->received == up->sent) || up->failures ||
              down->failures);
    assert_int_equal(up->failures + down->failures, 0);
}

static void assert_smooth_transfer(size_t size)
{
    uint64_t before = proxy_bytes(proxy);
    transfer_both_ways(size);
    assert_int_equal(contact(server, client->id)->aways + contact(client, server->id)->aways, 0);
    assert_in_range(proxy_bytes(proxy) - before, 2 * size, 2 * size * 6 / 5);
}

static void records_cross_the_slowest_link_with_keys(void **state)
{
    (void)state;
    start_pair(true);
    proxy_slow_down(proxy, BYTES_PER_S, 0);
    node_connect(client, node_endpoint(server));
    assert_smooth_transfer((size_t)3 * BYTES_PER_S);
}

/* These frames are as large as those that release 0.1.0 always sends. */
static void part_of_a_frame_is_a_sign_of_life(void **state)
{
    (void)state;
    start_pair(false);
    node_connect(client, node_endpoint(server));
    transfer_both_ways((size_t)64 * FULL_FRAME);
    uint64_t frames = net_counters(client->net)->messages_out;
    transfer_both_ways((size_t)64 * FULL_FRAME);
    assert_in_range(net_counters(client->net)->messages_out - frames, 64, 3 * 64);

    proxy_slow_down(proxy, FULL_FRAME * 2 / 5, 0);
    assert_smooth_transfer(FULL_FRAME);
}

static void a_link_that_never_lasts_for_a_full_frame_makes_progress(void **state)
{
    (void)state;
    start_pair(false);
    proxy_cut_randomly(proxy, 1, FULL_FRAME / 2);
    node_connect(client, node_endpoint(server));
    transfer_both_ways(FULL_FRAME);
    assert_true(proxy_cuts(proxy) > 0);
}

/* The handshake takes longer than an attempt that hears nothing is given, which here is 2 s. */
static void a_distant_peer_is_reached_at_the_first_attempt(void **state)
{
    (void)state;
    start_pair(true);
    proxy_slow_down(proxy, 0, 300);
    assert_int_equal(net_learn(client->net, net_self(server->net)), NET_OK);
    net_set_persistent(client->net, server->id, true);
    nodes_exchange(client, server);
    assert_int_equal(net_counters(client->net)->resends, 0);
    assert_int_equal(proxy_connections(proxy), 1);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(records_cross_the_slowest_link_with_keys, tear_down),
        cmocka_unit_test_teardown(part_of_a_frame_is_a_sign_of_life, tear_down),
        cmocka_unit_test_teardown(a_link_that_never_lasts_for_a_full_frame_makes_progress,
                                  tear_down),
        cmocka_unit_test_teardown(a_distant_peer_is_reached_at_the_first_attempt, tear_down),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
