/* The steps of a hand-off at its receiver, and the giver's answers. */
#include "collector/listing/hand_off.h"

static void add_to_do(struct collector *c, struct hand_off *hand_off)
{
    c->stirred = true;
    if (hand_off->to_do)
        return;
    hand_off->to_do = true;
    hand_off->next = c->hand_off_to_do;
    c->hand_off_to_do = (uint32_t)(hand_off - c->hand_offs.at);
}

struct item hand_off_begin(struct collector *c, uint32_t giver, uint32_t host,
                           const struct locator *locator)
{
    uint32_t slot = c->free_hand_off;
    if (slot == NO_SLOT)
        slot = c->hand_offs.count++;
    else
        c->free_hand_off = c->hand_offs.at[slot].next;
    struct hand_off *hand_off = &c->hand_offs.at[slot];
    *hand_off = (struct hand_off){.object = locator->object,
                                  .loan = locator->stamp,
                                  .host = host,
                                  .giver = giver,
                                  .exit = NO_SLOT};
    add_to_do(c, hand_off);

    /* We are listed already, and no trace can sweep the entry until we confirm this exit. */
    struct exit *exit = exit_find(c, host, locator->object);
    if (exit && !exit->confirmed && !exit_is_provisional(exit)) {
        hand_off->step = HAND_OFF_SETTLED;
        exit_reimport(c, exit);
        return (struct item){ITEM_EXIT, exit_slot(c, exit)};
    }
    hand_off->step = HAND_OFF_TO_INSERT;
    hand_off->pins = 1;
    return (struct item){ITEM_PENDING, slot};
}

static void let_go_of_exit(struct collector *c, struct hand_off *hand_off)
{
    if (hand_off->exit != NO_SLOT)
        exit_unpin(c, &c->exits.at[hand_off->exit]);
    hand_off->exit = NO_SLOT;
}

static void move_on(struct collector *c, struct hand_off *hand_off, enum hand_off_step step)
{
    hand_off->step = step;
    add_to_do(c, hand_off);
    c->host.listing_settled(c->host.context);
}

static void settle(struct collector *c, struct hand_off *hand_off, bool succeeded)
{
    if (succeeded) {
        exit_trust(&c->exits.at[hand_off->exit]);
    } else if (hand_off->exit != NO_SLOT && exit_is_provisional(&c->exits.at[hand_off->exit])) {
        move_on(c, hand_off, HAND_OFF_TO_WITHDRAW);
        return;
    } else {
        let_go_of_exit(c, hand_off);
    }
    move_on(c, hand_off, HAND_OFF_SETTLED);
}

/* Gives the hand-off its exit, or that exit a newer timestamp. Needs room for an exit. */
static struct exit *take_exit(struct collector *c, struct hand_off *hand_off, uint64_t timestamp)
{
    uint32_t slot = exit_import(c, hand_off->host, hand_off->object, timestamp);
    struct exit *exit = &c->exits.at[slot];
    if (hand_off->exit != NO_SLOT)
        exit_unpin(c, exit);
    else if (exit->timestamp == 0 || exit_is_provisional(exit))
        exit->sponsors++;
    hand_off->exit = slot;
    return exit;
}

/* Stops waiting for the host. A listed exit that is confirmed can be neither used nor made
 * provisional, as a refusal would break it for its present holders. False if memory is short. */
static bool provide_exit(struct collector *c, struct hand_off *hand_off)
{
    const struct exit *exit = exit_find(c, hand_off->host, hand_off->object);
    if (hand_off->exit != NO_SLOT || hand_off->pins == 0 ||
        (exit && exit->confirmed && !exit_is_provisional(exit)))
        return true;
    if (!exits_reserve(c, hand_off->host, 1))
        return false;
    took(c, PATH_EXIT_PROVISIONAL);
    take_exit(c, hand_off, 0);
    c->host.listing_settled(c->host.context);
    return true;
}

void hand_off_unpin(struct collector *c, uint32_t slot)
{
    c->hand_offs.at[slot].pins--;
    add_to_do(c, &c->hand_offs.at[slot]);
}

static struct hand_off *awaiting(struct collector *c, uint64_t slot, enum hand_off_step step)
{
    return slot < c->hand_offs.count && c->hand_offs.at[slot].step == step ? &c->hand_offs.at[slot]
                                                                           : NULL;
}

bool hand_off_on_insert_ack(struct collector *c, uint32_t host, const struct message *insert_ack)
{
    if (!exits_reserve(c, host, insert_ack->word_count / 3))
        return false;
    for (uint32_t i = 0; i < insert_ack->word_count; i += 3) {
        struct hand_off *hand_off = awaiting(c, insert_ack->words[i], HAND_OFF_INSERTING);
        uint64_t timestamp = insert_ack->words[i + 1];
        bool needs_vouching = insert_ack->words[i + 2] != 0;
        if (!hand_off || hand_off->host != host)
            continue;
        if (timestamp == 0) {
            settle(c, hand_off, false);
            continue;
        }
        struct exit *exit = take_exit(c, hand_off, timestamp);
        if (!needs_vouching) {
            settle(c, hand_off, true);
            continue;
        }
        /* Until the giver answers, this exit proves nothing to another hand-off. */
        exit->confirmed = true;
        hand_off->step = HAND_OFF_TO_VOUCH;
        add_to_do(c, hand_off);
    }
    return true;
}

bool hand_off_on_vouch(struct collector *c, uint32_t peer, const struct message *vouch)
{
    uint64_t *answers = mem_zeroed(vouch->word_count, sizeof *answers);
    if (!answers)
        return false;
    for (uint32_t i = 0; i < vouch->word_count; i += 2) {
        uint32_t slot = map_get(&c->peers.at[peer].loans, vouch->words[i + 1]);
        answers[i] = vouch->words[i];
        answers[i + 1] =
            slot != MAP_ABSENT && c->exits.at[slot].peer != NO_PEER &&
            !(exit_is_provisional(&c->exits.at[slot]) && follows(c, RULE_PROVISIONAL_EXIT_WAITS));
    }
    struct message ack = MESSAGE(MSG_VOUCH_ACK, .words = answers, .word_count = vouch->word_count);
    bool answered = peer_send(c, c->peers.at[peer].node, &ack);
    mem_free(answers);
    return answered;
}

void hand_off_on_vouch_ack(struct collector *c, uint32_t giver, const struct message *vouch_ack)
{
    for (uint32_t i = 0; i < vouch_ack->word_count; i += 2) {
        struct hand_off *hand_off = awaiting(c, vouch_ack->words[i], HAND_OFF_VOUCHING);
        if (hand_off && hand_off->giver == giver)
            settle(c, hand_off, vouch_ack->words[i + 1] != 0);
    }
}

void hand_off_on_receipt(struct collector *c, uint32_t peer, const struct message *message)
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

void hand_off_host_away(struct collector *c, uint32_t host)
{
    VEC_EACH (hand_off, &c->hand_offs)
        if (hand_off->step == HAND_OFF_INSERTING && hand_off->host == host)
            add_to_do(c, hand_off);
}

void hand_off_peer_failed(struct collector *c, uint32_t peer)
{
    VEC_EACH (hand_off, &c->hand_offs) {
        if (hand_off->step == HAND_OFF_FREE)
            continue;
        bool lost_host = hand_off->host == peer, lost_giver = hand_off->giver == peer;
        /* Give up only if no answer can still come: a late one might find the slot reused. */
        if (lost_host && hand_off->step <= HAND_OFF_INSERTING) {
            took(c, PATH_HAND_OFF_ORPHANED);
            provide_exit(c, hand_off); /* it is about to break, and can then tell why */
            move_on(c, hand_off, HAND_OFF_SETTLED);
        } else if (lost_giver && hand_off->step == HAND_OFF_VOUCHING) {
            took(c, PATH_HAND_OFF_ORPHANED);
            settle(c, hand_off, false);
        }
        if (lost_host)
            hand_off->host = NO_PEER;
        if (lost_giver)
            hand_off->giver = NO_PEER;
    }
    uint32_t cursor = 0, slot;
    while ((slot = map_next(&c->peers.at[peer].loans, &cursor)) != MAP_ABSENT)
        exit_unpin(c, &c->exits.at[slot]);
}

/* The exit breaks with the last hand-off that it rests on. False if memory is short. */
static bool withdraw(struct collector *c, struct hand_off *hand_off)
{
    struct exit *exit = &c->exits.at[hand_off->exit];
    if (exit->sponsors > 1) {
        exit->sponsors--;
    } else if (exit->sponsors == 1) {
        if (!exit_withdraw(c, exit))
            return false;
        took(c, PATH_EXIT_WITHDRAWN);
    }
    let_go_of_exit(c, hand_off);
    move_on(c, hand_off, HAND_OFF_SETTLED);
    return true;
}

/* Sends what the hand-off's step calls for. False if memory is short. */
static bool take_step(struct collector *c, struct hand_off *hand_off, uint32_t slot)
{
    bool has_giver = hand_off->giver != NO_PEER;
    if (hand_off->step == HAND_OFF_TO_INSERT) {
        node_id giver = has_giver ? c->peers.at[hand_off->giver].node : NO_NODE;
        if (!peer_mail(c, hand_off->host,
                       &MESSAGE(MSG_INSERT, WORDS(slot, hand_off->object, giver))))
            return false;
        hand_off->step = HAND_OFF_INSERTING;
    } else if (hand_off->step == HAND_OFF_TO_VOUCH && !has_giver) {
        settle(c, hand_off, false);
    } else if (hand_off->step == HAND_OFF_TO_VOUCH) {
        if (!peer_mail(c, hand_off->giver, &MESSAGE(MSG_VOUCH, WORDS(slot, hand_off->loan))))
            return false;
        hand_off->step = HAND_OFF_VOUCHING;
    }
    if (hand_off->step == HAND_OFF_INSERTING && c->peers.at[hand_off->host].away)
        return provide_exit(c, hand_off);
    if (hand_off->step == HAND_OFF_TO_WITHDRAW && !withdraw(c, hand_off))
        return false;
    if (hand_off->step == HAND_OFF_SETTLED && has_giver) {
        if (!peer_mail(c, hand_off->giver, &MESSAGE(MSG_RECEIPT, WORDS(hand_off->loan))))
            return false;
        hand_off->giver = NO_PEER;
    }
    return true;
}

bool hand_offs_flush(struct collector *c)
{
    while (c->hand_off_to_do != NO_SLOT) {
        uint32_t slot = c->hand_off_to_do;
        struct hand_off *hand_off = &c->hand_offs.at[slot];
        if (!take_step(c, hand_off, slot))
            return false;
        c->hand_off_to_do = hand_off->next;
        hand_off->to_do = false;
        if (hand_off->step == HAND_OFF_SETTLED && hand_off->pins == 0) {
            let_go_of_exit(c, hand_off);
            *hand_off = (struct hand_off){.step = HAND_OFF_FREE, .next = c->free_hand_off};
            c->free_hand_off = slot;
        }
    }
    return true;
}
