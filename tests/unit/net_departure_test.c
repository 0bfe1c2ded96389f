/* What a node spends on a peer that has gone. Its clock is run forward by hand. */
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include "net/peers/roster.h"
#include "unit/net_nodes.h"

enum {
    TIMEOUT_MS = 60000,
    BEAT_MS = 1000,
};

/* A process that nobody can call or prove dead comes up, and exits without a goodbye. */
static node_id meet_vanishing_caller(struct node *server)
{
    const struct net_address address = *net_self(server->net);
    const char *nowhere = scratch_endpoint("nowhere"), *own = scratch_endpoint("caller");
    pid_t pid = nodes_fork();
    if (pid == 0) {
        struct node *caller = node_start(&(struct net_config){own, .advertise = nowhere});
        node_id id = node_connect(caller, address.endpoint);
        assert_int_equal(node_send(caller, id, NET_CALL, 8), NET_OK);
        RUN_UNTIL(contact(caller, id)->received == 1);
        _exit(0);
    }
    server->echoing = true;
    RUN_UNTIL(waitpid(pid, NULL, WNOHANG) == pid);
    node_id gone = server->contacts[0].id;
    RUN_UNTIL(!peer_is_connected(roster_find(server->net, gone)));
    return gone;
}

/* Steps at that time until no attempt to connect is open. Gives the time of the latest. */
static uint64_t step_at(struct net *net, node_id node, uint64_t now)
{
    for (uint64_t give_up_at = net_now() + PATIENCE_MS;; assert_true(net_now() < give_up_at)) {
        net_step(net, now);
        const struct net_peer *peer = roster_find(net, node);
        if (!peer || !peer->connector.link)
            return peer ? peer->connector.opened_at : 0;
        (void)poll(&(struct pollfd){.fd = net_descriptor(net), .events = POLLIN}, 1, 10);
    }
}

static void a_vanished_caller_is_seldom_redialled_and_then_forgotten(void **state)
{
    (void)state;
    struct node *server = node_start(NULL);
    node_id gone = meet_vanishing_caller(server);
    uint64_t began = net_now(), now = began - began % BEAT_MS, tried_at = 0, attempts = 0;
    while (contact(server, gone)->failures == 0) {
        uint64_t latest = step_at(server->net, gone, now += BEAT_MS);
        attempts += latest > tried_at;
        tried_at = latest;
        assert_true(now < began + 2 * (uint64_t)TIMEOUT_MS);
    }
    assert_int_equal(contact(server, gone)->failure, NET_FAILED_SILENT);
    assert_in_range(attempts, 2, 6);

    step_at(server->net, gone, now + 7 * (uint64_t)BEAT_MS);
    assert_int_equal(server->net->peers.count, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NODE_TEST(a_vanished_caller_is_seldom_redialled_and_then_forgotten),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
