/* The table of peers, and the channel to each, which reference listing uses in batches. */
#ifndef DGC_COLLECTOR_PEER_H
#define DGC_COLLECTOR_PEER_H

#include "collector/core/state.h"
#include "collector/network/protocol.h"

#define NO_PEER UINT32_MAX

/* A node that this one has dealt with, until it fails or its channel closes. Records name it by its
 * slot. */
struct collector_peer {
    node_id node;                  /* NO_NODE: the slot is free */
    struct map exits;              /* the slots of our exits to it, by object */
    struct map loans;              /* by loan number: our exits that are on their way to it */
    uint32_t listed;               /* how many entry lists it is on */
    uint32_t first_listed;         /* no entry in an earlier slot lists it */
    u64_vec mail[MSG_VOUCH + 1];   /* the next batch, by message type */
    u64_vec quiet_deletes;         /* the same, for exits that no trace or search has relied on */
    uint64_t sent_home, came_home; /* the stamps of the last references to go back to a host */
    uint64_t traced_up_to;         /* no trace with a higher serial has used the link to it */
    bool away;                     /* traces do without it until it acknowledges our reset */
    bool reset_owed;               /* that reset is not sent yet */
    bool missed;                   /* a trace has come to need it while it is away */
};

/* NO_PEER if the node is not in the table. */
uint32_t peer_find(const struct collector *c, node_id node);

/* Finds or adds. NO_PEER if memory is short. Adding moves the table. */
uint32_t peer_obtain(struct collector *c, node_id node);

/* Removing moves the table too. */
void peer_remove(struct collector *c, uint32_t slot);
void peers_free(struct collector *c);

/* Sends at once, even to a peer that is away. False if memory is short. */
bool peer_send(struct collector *c, node_id to, const struct message *message);

/* Adds the message's words to the next batch of its type and features. False if memory is short. */
bool peer_mail(struct collector *c, uint32_t peer, const struct message *record);

bool peer_has_mail(const struct collector_peer *peer);

/* Sends resets and batches. False if memory is short; the rest is kept. */
bool peers_flush(struct collector *c);

/* How many words go in the next message. Lists are split at a multiple of every record size. */
#define SPLIT_WORDS (MESSAGE_MAX_WORDS / 6 * 6)
static inline uint32_t split_size(uint32_t words_left)
{
    return words_left < SPLIT_WORDS ? words_left : SPLIT_WORDS;
}

#endif
