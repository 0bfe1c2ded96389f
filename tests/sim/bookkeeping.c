/* The oracle for what a collector tells the program about itself. */
#include "collector/inspect.h"
#include "sim/world.h"

struct census {
    uint64_t entries, isolated_entries, isolated_exits;
};

static struct census take_census(const struct node *node)
{
    struct census census = {0};
    struct item_view view;
    for (uint32_t slot = 0; slot < node->entry_objects.count; slot++) {
        if (collector_view(node->collector, (struct item){ITEM_ENTRY, slot}, &view)) {
            census.entries++;
            census.isolated_entries += view.standing == STANDING_ISOLATED;
        }
    }
    for (uint32_t slot = 0; slot < node->exit_proxies.count; slot++)
        if (collector_view(node->collector, (struct item){ITEM_EXIT, slot}, &view))
            census.isolated_exits += view.standing == STANDING_ISOLATED;
    return census;
}

void oracle_check_bookkeeping(struct world *w, const struct node *node)
{
    struct collector_stats stats = collector_stats(node->collector);
    struct census census = take_census(node);
    if (stats.messages_sent != node->messages_sent ||
        stats.messages_received < node->messages_received) /* a test may forge more */
        violate(w, "n%u miscounts its messages", node->number);
    if (stats.entries_released + stats.entries_swept != node->entries_gone)
        violate(w, "n%u miscounts the entries that have gone", node->number);
    if (stats.isolated_entries != census.isolated_entries ||
        stats.isolated_exits != census.isolated_exits)
        violate(w, "n%u miscounts what is isolated", node->number);
    if (collector_is_held(node->collector) != (census.entries > 0))
        violate(w, "n%u is wrong about whether it is held", node->number);
}
