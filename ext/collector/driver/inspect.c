/* The read-only view of inspect.h. */
#include "collector/inspect.h"

#include "collector/core/job.h"
#include "collector/heuristic/heuristic.h"

void collector_finish_job(struct collector *c)
{
    job_finish(c);
}

uint32_t collector_slot_limit(const struct collector *c, enum item_kind kind)
{
    return kind == ITEM_ENTRY ? c->entries.count : kind == ITEM_EXIT ? c->exits.count : 0;
}

static const struct item_state *state_of(const struct collector *c, struct item item)
{
    if (item.slot >= collector_slot_limit(c, item.kind))
        return NULL;
    if (item.kind == ITEM_ENTRY)
        return c->entries.at[item.slot].in_use ? &c->entries.at[item.slot].state : NULL;
    return c->exits.at[item.slot].in_use ? &c->exits.at[item.slot].state : NULL;
}

static enum item_standing standing_of(const struct collector *c, const struct item_state *state)
{
    if (state->pins > 0)
        return STANDING_PINNED;
    if (state->vertex == NO_VERTEX)
        return STANDING_ROOTED;
    return is_isolated(c, state) ? STANDING_ISOLATED : STANDING_OUTDATED;
}

bool collector_view(const struct collector *c, struct item item, struct item_view *view)
{
    const struct item_state *state = state_of(c, item);
    if (!state)
        return false;
    *view = (struct item_view){.standing = standing_of(c, state)};
    if (item.kind == ITEM_EXIT) {
        view->host = collector_exit_host(c, item.slot);
        view->object = c->exits.at[item.slot].object;
        return true;
    }
    const struct entry *entry = &c->entries.at[item.slot];
    view->host = c->config.self;
    view->object = entry_object(c, entry);
    view->holder_count = entry->holder_count;
    view->eligible = is_eligible(entry);
    view->in_trace = entry->visit != NULL;
    return true;
}

struct item collector_find(const struct collector *c, node_id host, uint64_t object)
{
    const struct entry *entry = host == c->config.self ? entry_find(c, object) : NULL;
    const struct exit *exit = exit_find(c, peer_find(c, host), object);
    if (entry)
        return (struct item){ITEM_ENTRY, entry_slot(c, entry)};
    return exit ? (struct item){ITEM_EXIT, exit_slot(c, exit)}
                : (struct item){ITEM_BROKEN, NO_SLOT};
}

node_id collector_holder(const struct collector *c, uint32_t slot, uint32_t index)
{
    return c->peers.at[entry_holders(&c->entries.at[slot])[index].peer].node;
}

const struct summary *collector_summary(const struct collector *c)
{
    return c->graph.summary;
}
