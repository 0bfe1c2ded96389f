/* Nodes on real sockets for the tests of ext/net. Those in this process are driven by one thread,
 * and only when their descriptors are readable, so a lost wake-up fails the test. */
#ifndef DGC_TESTS_NET_NODES_H
#define DGC_TESTS_NET_NODES_H

#include <sys/types.h>

#include "net/net.h"
#include "unit/unit.h"

enum {
    PATIENCE_MS = 30000,
    MAX_NODES = 16,
};

/* What a node has seen of one peer. Records are numbered from zero in each session. */
struct contact {
    node_id id;
    unsigned ups, aways, backs, failures, writables;
    enum net_failure failure;
    uint64_t features;       /* as they were at the latest NET_PEER_UP */
    uint64_t sent, received; /* in this session */
    uint64_t received_ever;
};

struct node {
    struct net *net;
    node_id id;
    bool paused, declining, echoing;
    unsigned log_lines;
    char log[8192];
    struct contact contacts[64];
};

/* A NULL config stands for the defaults. */
struct node *node_start(const struct net_config *config);
enum net_status node_try_start(const struct net_config *config, struct node **node, char *error);
void node_stop(struct node *node);
const char *node_endpoint(const struct node *node);
struct contact *contact(struct node *node, node_id peer);

/* Sends the next numbered record, of at least eight bytes. */
enum net_status node_send(struct node *from, node_id to, enum net_class class, size_t size);

/* Dials, and waits for the answer and for the session to be up. */
node_id node_connect(struct node *from, const char *endpoint);
void node_expect_obstacle(struct node *from, const char *endpoint, enum net_obstacle obstacle);

/* A record passes each way. */
void nodes_exchange(struct node *a, struct node *b);

/* Flushes every node that is not paused, waits a moment, and steps those that are ready. */
void nodes_run_once(void);
void nodes_run_for(uint64_t ms);

#define RUN_UNTIL(condition)                                                                       \
    for (uint64_t give_up_at = net_now() + PATIENCE_MS; !(condition); nodes_run_once())            \
        if (net_now() > give_up_at)                                                                \
    fail_msg("waited in vain for %s", #condition)

/* A forked process with one node that echoes records. It abandons the nodes that it inherits. */
struct child {
    pid_t pid;
    struct net_address address;
};

struct child child_start(const struct net_config *config);
void child_kill(struct child *child);

/* Forks a process that abandons the inherited nodes and dies with its parent. */
pid_t nodes_fork(void);

/* A path in a private directory. The last few results stay good. */
const char *scratch_path(const char *name);
const char *scratch_endpoint(const char *name);
const char *loopback_endpoint(uint16_t port);
void write_file(const char *path, const char *text);

/* Stops all nodes, and removes the scratch directory. */
int nodes_tear_down(void **state);

#define NODE_TEST(name) cmocka_unit_test_teardown(name, nodes_tear_down)

void assert_contains(const char *text, const char *part);

#endif
