/* Apart from the stories, since the runtime and cmocka each have a macro named fail. */
#include "cli/withhold.h"

#include "collector/core/state.h"
#include "runtime/node/node.h"

void withhold_traces(void)
{
    node_lock();
    node.collector->config.tracing = false;
    node_unlock();
}
