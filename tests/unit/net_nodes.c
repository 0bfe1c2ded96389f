#include "unit/net_nodes.h"

#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static struct node nodes[MAX_NODES];
static char scratch[sizeof "/tmp/dgc-test-XXXXXX"];

struct contact *contact(struct node *node, node_id peer)
{
    size_t i = 0, last = sizeof node->contacts / sizeof *node->contacts - 1;
    while (i < last && node->contacts[i].id != peer && node->contacts[i].id != NO_NODE)
        i++;
    assert_true(i < last);
    node->contacts[i].id = peer;
    return &node->contacts[i];
}

static uint8_t filling(uint64_t number, size_t index)
{
    return (uint8_t)(number + index + index / 251);
}

enum net_status node_send(struct node *from, node_id to, enum net_class class, size_t size)
{
    uint8_t *room;
    enum net_status status = net_reserve(from->net, to, class, size, &room);
    if (status != NET_OK)
        return status;
    uint64_t number = contact(from, to)->sent++;
    memcpy(room, &number, sizeof number);
    for (size_t i = sizeof number; i < size; i++)
        room[i] = filling(number, i);
    net_commit(from->net, size);
    return NET_OK;
}

static bool on_record(void *context, node_id from, const uint8_t *record, size_t size)
{
    struct node *node = context;
    struct contact *sender = contact(node, from);
    if (node->declining || (node->echoing && node_send(node, from, NET_CONTROL, size) != NET_OK))
        return false;
    assert_true(sender->ups > 0 && size >= sizeof sender->received);
    assert_memory_equal(record, &sender->received, sizeof sender->received);
    for (size_t i = sizeof sender->received; i < size; i++)
        if (record[i] != filling(sender->received, i))
            fail_msg("byte %zu of a record is wrong", i);
    sender->received++;
    sender->received_ever++;
    return true;
}

static void on_event(void *context, node_id peer, enum net_event event, enum net_failure failure)
{
    struct node *node = context;
    struct contact *seen = contact(node, peer);
    struct net_peer_info info;
    if (event == NET_PEER_UP) {
        assert_true(net_peer_info(node->net, peer, &info));
        seen->features = info.features;
    }
    seen->ups += event == NET_PEER_UP;
    seen->aways += event == NET_PEER_AWAY;
    seen->backs += event == NET_PEER_BACK;
    seen->writables += event == NET_PEER_WRITABLE;
    if (event == NET_PEER_FAILED) {
        seen->failures++;
        seen->failure = failure;
        seen->sent = seen->received = 0;
    }
}

static void on_log(void *context, const char *line)
{
    struct node *node = context;
    size_t used = strlen(node->log);
    (void)snprintf(node->log + used, sizeof node->log - used, "%s\n", line);
    node->log_lines++;
}

enum net_status node_try_start(const struct net_config *config, struct node **node, char *error)
{
    size_t i = 0;
    while (i < MAX_NODES - 1 && nodes[i].net)
        i++;
    struct node *made = *node = &nodes[i];
    assert_null(made->net);
    memset(made, 0, sizeof *made);
    struct net_host host = {
        .context = made, .deliver = on_record, .event = on_event, .log = on_log};
    enum net_status status =
        net_start(config ? config : &(struct net_config){0}, &host, &made->net, error);
    if (status == NET_OK)
        made->id = net_self(made->net)->node;
    return status;
}

struct node *node_start(const struct net_config *config)
{
    struct node *node;
    char error[NET_ERROR_SIZE];
    if (node_try_start(config, &node, error) != NET_OK)
        fail_msg("%s", error);
    return node;
}

void node_stop(struct node *node)
{
    net_stop(node->net, 0);
    node->net = NULL;
}

const char *node_endpoint(const struct node *node)
{
    return net_self(node->net)->endpoint;
}

void nodes_run_once(void)
{
    struct pollfd waits[MAX_NODES];
    for (size_t i = 0; i < MAX_NODES; i++) {
        bool running = nodes[i].net && !nodes[i].paused;
        if (running)
            net_flush(nodes[i].net, net_now());
        waits[i] = (struct pollfd){running ? net_descriptor(nodes[i].net) : -1, POLLIN, 0};
    }
    poll(waits, MAX_NODES, 10);
    for (size_t i = 0; i < MAX_NODES; i++)
        if (waits[i].revents)
            net_step(nodes[i].net, net_now());
}

void nodes_run_for(uint64_t ms)
{
    for (uint64_t end = net_now() + ms; net_now() < end;)
        nodes_run_once();
}

static struct net_dial *begin_dial(struct node *from, const char *endpoint)
{
    struct net_dial *dial = NULL;
    char error[NET_ERROR_SIZE];
    if (net_dial(from->net, endpoint, &dial, error) != NET_OK)
        fail_msg("%s", error);
    return dial;
}

node_id node_connect(struct node *from, const char *endpoint)
{
    struct net_dial *dial = begin_dial(from, endpoint);
    struct net_peer_info info;
    RUN_UNTIL(net_dial_answer(dial) != NO_NODE);
    node_id answer = net_dial_answer(dial);
    net_dial_end(from->net, dial);
    RUN_UNTIL(answer == from->id || (net_peer_info(from->net, answer, &info) && info.up));
    return answer;
}

void node_expect_obstacle(struct node *from, const char *endpoint, enum net_obstacle obstacle)
{
    struct net_dial *dial = begin_dial(from, endpoint);
    RUN_UNTIL(net_dial_obstacle(dial) == obstacle || net_dial_answer(dial) != NO_NODE);
    assert_int_equal(net_dial_answer(dial), NO_NODE);
    net_dial_end(from->net, dial);
}

void nodes_exchange(struct node *a, struct node *b)
{
    assert_int_equal(node_send(a, b->id, NET_CALL, 8), NET_OK);
    RUN_UNTIL(contact(b, a->id)->received == contact(a, b->id)->sent);
    assert_int_equal(node_send(b, a->id, NET_CALL, 8), NET_OK);
    RUN_UNTIL(contact(a, b->id)->received == contact(b, a->id)->sent);
    assert_true(contact(a, b->id)->received > 0 && contact(b, a->id)->received > 0);
}

/* --- Other processes --- */

pid_t nodes_fork(void)
{
    (void)fflush(NULL);
    net_before_fork();
    pid_t pid = fork();
    assert_true(pid >= 0);
    if (pid != 0)
        return pid;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    for (size_t i = 0; i < MAX_NODES; i++) {
        if (nodes[i].net)
            net_abandon(nodes[i].net);
        nodes[i].net = NULL;
    }
    return 0;
}

struct child child_start(const struct net_config *config)
{
    int report[2];
    assert_int_equal(pipe(report), 0);
    const char *litter = scratch_path("");
    struct child child = {.pid = nodes_fork()};
    if (child.pid == 0) {
        setenv("TMPDIR", litter, 1);
        struct node *node = node_start(config);
        node->echoing = true;
        if (write(report[1], net_self(node->net), sizeof child.address) < 0)
            _exit(1);
        for (;;)
            nodes_run_once();
    }
    close(report[1]);
    assert_int_equal(read(report[0], &child.address, sizeof child.address), sizeof child.address);
    close(report[0]);
    return child;
}

void child_kill(struct child *child)
{
    int status;
    assert_int_equal(kill(child->pid, SIGKILL), 0);
    assert_int_equal(waitpid(child->pid, &status, 0), child->pid);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
}

/* --- Files --- */

static char *next_text(void)
{
    static char texts[32][NET_ENDPOINT_SIZE];
    static unsigned used;
    return texts[used++ % 32];
}

static const char *in_scratch(const char *scheme, const char *name)
{
    if (!scratch[0]) {
        memcpy(scratch, "/tmp/dgc-test-XXXXXX", sizeof scratch);
        assert_non_null(mkdtemp(scratch));
    }
    char *text = next_text();
    (void)snprintf(text, NET_ENDPOINT_SIZE, "%s%s/%s", scheme, scratch, name);
    return text;
}

const char *scratch_path(const char *name)
{
    return in_scratch("", name);
}

const char *scratch_endpoint(const char *name)
{
    return in_scratch("ipc://", name);
}

const char *loopback_endpoint(uint16_t port)
{
    char *text = next_text();
    (void)snprintf(text, NET_ENDPOINT_SIZE, "tcp://127.0.0.1:%u", port);
    return text;
}

void write_file(const char *path, const char *text)
{
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    assert_int_equal(write(file, text, strlen(text)), strlen(text));
    close(file);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

int nodes_tear_down(void **state)
{
    (void)state;
    for (size_t i = 0; i < MAX_NODES; i++)
        if (nodes[i].net)
            node_stop(&nodes[i]);
    int result = scratch[0] ? nftw(scratch, remove_entry, 4, FTW_DEPTH | FTW_PHYS) : 0;
    scratch[0] = '\0';
    return result;
}

void assert_contains(const char *text, const char *part)
{
    if (!strstr(text, part))
        fail_msg("\"%s\" lacks \"%s\"", text, part);
}
