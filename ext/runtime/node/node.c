/* The node's state, and what any thread may ask of it. */
#include "runtime/node/node.h"

#include <string.h>

enum {
    DEAD_FRAME_BYTES = 2048
};

struct node node;

dgc_status node_gone(void)
{
    return fail_plainly(node.state == NODE_FORKED ? DGC_ERR_FORKED : DGC_ERR_NOT_STARTED);
}

uint64_t node_moment(void)
{
    static uint64_t last;
    return ++last;
}

__attribute__((noinline)) void node_clear_stack(void)
{
    char frames[DEAD_FRAME_BYTES];
    explicit_bzero(frames, sizeof frames);
}

const char *dgc_endpoint(void)
{
    node_lock();
    const char *endpoint = node_is_running() ? net_self(node.net)->endpoint : NULL;
    node_unlock();
    return endpoint;
}

dgc_peer dgc_self(void)
{
    node_lock();
    dgc_peer self = node_is_running() ? node.self : NO_NODE;
    node_unlock();
    return self;
}
