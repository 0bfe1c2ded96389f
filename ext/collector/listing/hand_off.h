/* A reference that one holder, the giver, hands on to another node, the receiver.
 *
 * The giver keeps its exit pinned, as a loan. The receiver asks the host to list it, and only then
 * gives the mutator the reference and the giver a receipt. A fault can end the loan early. That
 * matters only if some trace has taken the entry for garbage; the host says so, and the receiver
 * then asks the giver to vouch that the loan still stands.
 *
 * A silent host must not hold up the mutator, which then gets a provisional exit. The loan keeps
 * its object alive, and the hand-off goes on as before. Until that succeeds the exit is never sent
 * to its host or vouched for, so a condemned object stays out of reach. If it fails the exit
 * breaks. */
#ifndef DGC_COLLECTOR_HAND_OFF_H
#define DGC_COLLECTOR_HAND_OFF_H

#include "collector/listing/import.h"

/* A reference from a third node, on its way to becoming an exit. */
struct hand_off {
    uint64_t object;
    uint64_t loan;
    uint32_t host, giver; /* peers; NO_PEER once failed, and for a giver who has its receipt */
    uint32_t exit;        /* pinned; NO_SLOT until listed or provisional, and if refused */
    uint32_t pins;
    uint32_t next; /* on the to-do list or the free list */
    enum hand_off_step {
        HAND_OFF_FREE,
        HAND_OFF_TO_INSERT,
        HAND_OFF_INSERTING,
        HAND_OFF_TO_VOUCH,
        HAND_OFF_VOUCHING,
        HAND_OFF_TO_WITHDRAW, /* it has failed, and its exit is provisional */
        HAND_OFF_SETTLED,
    } step;
    bool to_do;
};

/* Needs room in c->hand_offs. Returns a pinned exit or a pending item. */
struct item hand_off_begin(struct collector *c, uint32_t giver, uint32_t host,
                           const struct locator *locator);

/* Whether the mutator may have the hand-off's exit, or learn that there is none. */
static inline bool hand_off_is_ready(const struct hand_off *hand_off)
{
    return hand_off->step == HAND_OFF_SETTLED ||
           (hand_off->step == HAND_OFF_INSERTING && hand_off->exit != NO_SLOT);
}

void hand_off_unpin(struct collector *c, uint32_t slot);

/* The next two are false, with no effect, if memory is short. */
bool hand_off_on_insert_ack(struct collector *c, uint32_t host, const struct message *insert_ack);
bool hand_off_on_vouch(struct collector *c, uint32_t peer, const struct message *vouch);
void hand_off_on_vouch_ack(struct collector *c, uint32_t giver, const struct message *vouch_ack);
void hand_off_on_receipt(struct collector *c, uint32_t peer, const struct message *message);
void hand_off_host_away(struct collector *c, uint32_t host);

/* Before the exits to the peer are broken. */
void hand_off_peer_failed(struct collector *c, uint32_t peer);

/* Mails what each hand-off has to say next. False if memory is short; the rest is kept. */
bool hand_offs_flush(struct collector *c);

#endif
