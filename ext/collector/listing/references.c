/* What the program does with references: it pins, sends, receives and drops them. */
#include "collector/barriers/barrier.h"
#include "collector/listing/export.h"
#include "collector/listing/hand_off.h"

void collector_pin(struct collector *c, struct item item)
{
    if (item.kind == ITEM_ENTRY) {
        c->entries.at[item.slot].state.pins++;
        barrier_apply(c, &c->entries.at[item.slot].state);
    } else if (item.kind == ITEM_EXIT) {
        exit_reimport(c, &c->exits.at[item.slot]);
    } else if (item.kind == ITEM_PENDING) {
        c->hand_offs.at[item.slot].pins++;
    }
}

void collector_unpin(struct collector *c, struct item item)
{
    if (item.kind == ITEM_ENTRY)
        entry_unpin(c, &c->entries.at[item.slot]);
    else if (item.kind == ITEM_EXIT)
        exit_unpin(c, &c->exits.at[item.slot]);
    else if (item.kind == ITEM_PENDING)
        hand_off_unpin(c, item.slot);
}

void collector_proxy_made(struct collector *c, uint32_t slot)
{
    c->exits.at[slot].proxies++;
}

void collector_proxy_died(struct collector *c, uint32_t slot)
{
    c->exits.at[slot].proxies--;
    exit_drop_if_unheld(c, &c->exits.at[slot]);
}

node_id collector_exit_host(const struct collector *c, uint32_t slot)
{
    uint32_t peer = c->exits.at[slot].peer;
    return peer == NO_PEER ? NO_NODE : c->peers.at[peer].node;
}

node_id collector_lost_host(const struct collector *c, uint32_t slot)
{
    return c->exits.at[slot].lost_host;
}

bool collector_is_provisional(const struct collector *c, uint32_t slot)
{
    return exit_is_provisional(&c->exits.at[slot]);
}

/* Once for each epoch is enough: only a new collection can isolate what has been touched. */
void collector_touch_all(struct collector *c)
{
    uint32_t epoch = c->host.epoch(c->host.context);
    if (c->has_touched_all && c->all_touched_in == epoch)
        return;
    c->has_touched_all = true;
    c->all_touched_in = epoch;
    VEC_EACH (entry, &c->entries)
        if (entry->in_use)
            barrier_apply(c, &entry->state);
    VEC_EACH (exit, &c->exits)
        if (exit->in_use)
            barrier_apply(c, &exit->state);
}

/* ---- References going out ---- */

static bool must_wait(const struct collector *c, node_id to, const struct exit *exit)
{
    return exit_is_provisional(exit) && c->peers.at[exit->peer].node == to &&
           follows(c, RULE_PROVISIONAL_EXIT_WAITS);
}

bool collector_can_send(const struct collector *c, node_id to, const struct item *items,
                        size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (items[i].kind == ITEM_EXIT && must_wait(c, to, &c->exits.at[items[i].slot]))
            return false;
    return true;
}

/* A search must not miss a reference that is on its way to its host. A broken one counts too, since
 * a pipelined call has that for a target until its host puts in the result. */
static bool may_go_home(const struct locator *locator, node_id to)
{
    return locator->host == to || locator->host == NO_NODE;
}

bool collector_prepare_send(struct collector *c, node_id to, const struct item *items, size_t count,
                            struct locator *locators)
{
    uint32_t peer = peer_obtain(c, to);
    if (peer == NO_PEER)
        return false;
    size_t loans = 0;
    for (size_t i = 0; i < count; i++) {
        locators[i] = (struct locator){0};
        if (items[i].kind == ITEM_ENTRY) {
            struct entry *entry = &c->entries.at[items[i].slot];
            if (!entry_reserve_holder(entry, peer))
                return false;
            locators[i] = (struct locator){c->config.self, entry_object(c, entry), ++c->last_stamp};
        } else if (items[i].kind == ITEM_EXIT && c->exits.at[items[i].slot].peer != NO_PEER &&
                   !must_wait(c, to, &c->exits.at[items[i].slot])) {
            const struct exit *exit = &c->exits.at[items[i].slot];
            bool is_loan = exit->peer != peer;
            locators[i] = (struct locator){c->peers.at[exit->peer].node, exit->object,
                                           is_loan ? ++c->last_stamp : 0};
            loans += is_loan;
        }
        if (may_go_home(&locators[i], to) && searches_are_on(c))
            locators[i].stamp = ++c->last_stamp;
    }
    return map_reserve(&c->peers.at[peer].loans, loans);
}

void collector_commit_send(struct collector *c, node_id to, const struct item *items, size_t count,
                           const struct locator *locators)
{
    uint32_t peer = peer_find(c, to);
    for (size_t i = 0; i < count; i++) {
        if (may_go_home(&locators[i], to))
            c->peers.at[peer].sent_home = locators[i].stamp;
        if (items[i].kind == ITEM_ENTRY) {
            c->entries.at[items[i].slot].confirmed = false;
            entry_list(c, &c->entries.at[items[i].slot], peer, locators[i].stamp);
        } else if (locators[i].host != NO_NODE) {
            /* A reference sent to its own host needs no pin: it is ahead, on the same channel, of
             * any delete and of any answer to a back trace. */
            struct exit *exit = &c->exits.at[items[i].slot];
            exit->confirmed = false;
            barrier_apply(c, &exit->state);
            if (locators[i].host != to && follows(c, RULE_LOAN_IS_ROOT)) {
                exit->state.pins++;
                map_put(&c->peers.at[peer].loans, locators[i].stamp, items[i].slot);
            }
        }
    }
}

/* ---- References coming in ---- */

static bool reserve_for_locators(struct collector *c, node_id from, const struct locator *locators,
                                 size_t count)
{
    size_t direct = 0, handed_on = 0;
    for (size_t i = 0; i < count; i++) {
        node_id host = locators[i].host;
        if (host == from) {
            direct++;
        } else if (host != NO_NODE && host != c->config.self) {
            handed_on++;
            if (peer_obtain(c, host) == NO_PEER)
                return false;
        }
    }
    uint32_t peer = peer_obtain(c, from);
    return peer != NO_PEER && exits_reserve(c, peer, direct) &&
           vec_reserve(&c->hand_offs, handed_on);
}

static struct item come_home(struct collector *c, uint32_t peer, uint64_t object)
{
    struct entry *entry = entry_find(c, object);
    if (!entry || !entry_holder(entry, peer))
        return (struct item){ITEM_BROKEN, NO_SLOT};
    struct item item = {ITEM_ENTRY, entry_slot(c, entry)};
    entry->confirmed = false;
    collector_pin(c, item);
    return item;
}

bool collector_receive_references(struct collector *c, node_id from, const struct locator *locators,
                                  size_t count, struct item *items)
{
    if (!reserve_for_locators(c, from, locators, count))
        return false;
    uint32_t peer = peer_find(c, from);
    for (size_t i = 0; i < count; i++) {
        const struct locator *locator = &locators[i];
        if (may_go_home(locator, c->config.self))
            c->peers.at[peer].came_home = locator->stamp;
        if (locator->host == NO_NODE) {
            items[i] = (struct item){ITEM_BROKEN, NO_SLOT};
        } else if (locator->host == c->config.self) {
            items[i] = come_home(c, peer, locator->object);
        } else if (locator->host == from) {
            items[i] =
                (struct item){ITEM_EXIT, exit_import(c, peer, locator->object, locator->stamp)};
            exit_trust(&c->exits.at[items[i].slot]);
        } else {
            items[i] = hand_off_begin(c, peer, peer_find(c, locator->host), locator);
        }
    }
    return true;
}

bool collector_decline_reference(struct collector *c, node_id from, const struct locator *locator)
{
    uint32_t peer = peer_obtain(c, from);
    if (peer == NO_PEER)
        return false;
    if (may_go_home(locator, c->config.self)) {
        c->peers.at[peer].came_home = locator->stamp;
        return true;
    }
    if (locator->host != from)
        return peer_mail(c, peer, &MESSAGE(MSG_RECEIPT, WORDS(locator->stamp)));
    if (!exit_find(c, peer, locator->object))
        return peer_mail(c, peer, &MESSAGE(MSG_DELETE, WORDS(locator->object, locator->stamp)));
    /* The exit needs the new timestamp, or the host would ignore its delete. */
    exit_unpin(c, &c->exits.at[exit_import(c, peer, locator->object, locator->stamp)]);
    return true;
}

bool collector_settle(struct collector *c, struct item *item)
{
    if (item->kind != ITEM_PENDING)
        return true;
    uint32_t slot = item->slot;
    const struct hand_off *hand_off = &c->hand_offs.at[slot];
    if (!hand_off_is_ready(hand_off))
        return false;
    *item = (struct item){hand_off->exit == NO_SLOT ? ITEM_BROKEN : ITEM_EXIT, hand_off->exit};
    collector_pin(c, *item);
    hand_off_unpin(c, slot);
    return true;
}
