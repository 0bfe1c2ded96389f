#include "collector/listing/listing.h"

#include "collector/listing/hand_off.h"
#include "collector/network/peer.h"
#include "collector/tables/entry.h"
#include "collector/tables/exit.h"
#include "collector/tables/graph.h"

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

/* ---- References going out ---- */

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
        } else if (items[i].kind == ITEM_EXIT && c->exits.at[items[i].slot].peer != NO_PEER) {
            const struct exit *exit = &c->exits.at[items[i].slot];
            bool is_loan = exit->peer != peer;
            locators[i] = (struct locator){c->peers.at[exit->peer].node, exit->object,
                                           is_loan ? ++c->last_stamp : 0};
            loans += is_loan;
        }
    }
    return map_reserve(&c->peers.at[peer].loans, loans);
}

void collector_commit_send(struct collector *c, node_id to, const struct item *items, size_t count,
                           const struct locator *locators)
{
    uint32_t peer = peer_find(c, to);
    for (size_t i = 0; i < count; i++) {
        if (items[i].kind == ITEM_ENTRY) {
            c->entries.at[items[i].slot].confirmed = false;
            entry_list(c, &c->entries.at[items[i].slot], peer, locators[i].stamp);
        } else if (locators[i].host != NO_NODE) {
            /* One that goes home needs no pin: it is ahead, on the same channel, of any delete
             * and of any answer to a back trace. */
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
        if (locator->host == NO_NODE) {
            items[i] = (struct item){ITEM_BROKEN, NO_SLOT};
        } else if (locator->host == c->config.self) {
            items[i] = come_home(c, peer, locator->object);
        } else if (locator->host == from) {
            items[i] =
                (struct item){ITEM_EXIT, exit_import(c, peer, locator->object, locator->stamp)};
            c->exits.at[items[i].slot].confirmed = false;
        } else {
            items[i] = hand_off_begin(c, peer, peer_find(c, locator->host), locator);
        }
    }
    return true;
}

/* ---- Messages ---- */

static bool needs_vouching(const struct collector *c, const struct entry *entry)
{
    return entry->confirmed && follows(c, RULE_GIVER_VOUCHES);
}

/* Fills in the answers, with no lasting effect. False if memory is short. */
static bool answer_inserts(struct collector *c, uint32_t peer, const struct message *insert,
                           uint64_t *answers)
{
    for (uint32_t i = 0; i < insert->word_count; i += 3) {
        struct entry *entry = entry_find(c, insert->words[i + 1]);
        uint32_t giver = peer_find(c, insert->words[i + 2]);
        answers[i] = insert->words[i];
        if (!entry || (needs_vouching(c, entry) && !entry_holder(entry, giver))) {
            took(c, PATH_INSERT_REFUSED);
            continue;
        }
        if (!entry_reserve_holder(entry, peer))
            return false;
        answers[i + 1] = ++c->last_stamp;
        answers[i + 2] = needs_vouching(c, entry);
    }
    return true;
}

/* The answer goes at once, not in a batch: no mark black request may overtake it. */
static enum receive_result on_insert(struct collector *c, uint32_t peer,
                                     const struct message *insert)
{
    uint64_t *answers = mem_zeroed(insert->word_count, sizeof *answers);
    struct message ack =
        MESSAGE(MSG_INSERT_ACK, .words = answers, .word_count = insert->word_count);
    bool answered = answers && answer_inserts(c, peer, insert, answers) &&
                    peer_send(c, c->peers.at[peer].node, &ack);
    for (uint32_t i = 0; answered && i < insert->word_count; i += 3)
        if (answers[i + 1] != 0)
            entry_list(c, entry_find(c, insert->words[i + 1]), peer, answers[i + 1]);
    mem_free(answers);
    return answered ? RECEIVE_OK : RECEIVE_NO_MEMORY;
}

static enum receive_result on_vouch(struct collector *c, uint32_t peer, const struct message *vouch)
{
    uint64_t *answers = mem_zeroed(vouch->word_count, sizeof *answers);
    if (!answers)
        return RECEIVE_NO_MEMORY;
    for (uint32_t i = 0; i < vouch->word_count; i += 2) {
        uint32_t slot = map_get(&c->peers.at[peer].loans, vouch->words[i + 1]);
        answers[i] = vouch->words[i];
        answers[i + 1] = slot != MAP_ABSENT && c->exits.at[slot].peer != NO_PEER;
    }
    struct message ack = MESSAGE(MSG_VOUCH_ACK, .words = answers, .word_count = vouch->word_count);
    bool answered = peer_send(c, c->peers.at[peer].node, &ack);
    mem_free(answers);
    return answered ? RECEIVE_OK : RECEIVE_NO_MEMORY;
}

static void on_delete(struct collector *c, uint32_t peer, const struct message *message)
{
    for (uint32_t i = 0; i < message->word_count; i += 2) {
        struct entry *entry = entry_find(c, message->words[i]);
        struct holder *holder = entry ? entry_holder(entry, peer) : NULL;
        if (!holder)
            continue;
        if (message->words[i + 1] < holder->timestamp && follows(c, RULE_TIMESTAMPS))
            took(c, PATH_STALE_DELETE_IGNORED);
        else
            entry_unlist(c, entry, holder);
    }
}

static void on_receipt(struct collector *c, uint32_t peer, const struct message *message)
{
    struct map *loans = &c->peers.at[peer].loans;
    for (uint32_t i = 0; i < message->word_count; i++) {
        uint32_t slot = map_get(loans, message->words[i]);
        if (slot == MAP_ABSENT)
            continue;
        map_remove(loans, message->words[i]);
        exit_unpin(c, &c->exits.at[slot]);
    }
}

enum receive_result listing_receive(struct collector *c, node_id from,
                                    const struct message *message)
{
    uint32_t peer = peer_obtain(c, from);
    if (peer == NO_PEER)
        return RECEIVE_NO_MEMORY;
    switch (message->type) {
    case MSG_INSERT:
        return on_insert(c, peer, message);
    case MSG_INSERT_ACK:
        return hand_offs_listed(c, peer, message);
    case MSG_VOUCH:
        return on_vouch(c, peer, message);
    case MSG_VOUCH_ACK:
        hand_offs_vouched(c, peer, message);
        return RECEIVE_OK;
    case MSG_DELETE:
        on_delete(c, peer, message);
        return RECEIVE_OK;
    default:
        on_receipt(c, peer, message);
        return RECEIVE_OK;
    }
}

void listing_peer_failed(struct collector *c, uint32_t peer)
{
    exits_break(c, peer);
    hand_offs_peer_failed(c, peer);

    uint32_t cursor = 0, slot;
    while ((slot = map_next(&c->peers.at[peer].loans, &cursor)) != MAP_ABSENT)
        exit_unpin(c, &c->exits.at[slot]);

    for (slot = c->peers.at[peer].first_listed;
         slot < c->entries.count && c->peers.at[peer].listed > 0; slot++) {
        struct holder *holder = entry_holder(&c->entries.at[slot], peer);
        if (holder)
            entry_unlist(c, &c->entries.at[slot], holder);
    }
}
