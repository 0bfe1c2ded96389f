/* The exit table. */
#ifndef DGC_COLLECTOR_EXIT_H
#define DGC_COLLECTOR_EXIT_H

#include "collector/core/state.h"

static inline uint32_t exit_slot(const struct collector *c, const struct exit *exit)
{
    return (uint32_t)(exit - c->exits.at);
}

/* NULL if there is none, or the peer is NO_PEER. */
struct exit *exit_find(const struct collector *c, uint32_t peer, uint64_t object);

/* The same, but first tries the slot after `previous`, which may be NULL. References that came
 * together lie together at both ends. */
static inline struct exit *exit_find_after(const struct collector *c, struct exit *previous,
                                           uint32_t peer, uint64_t object)
{
    struct exit *next =
        previous && exit_slot(c, previous) + 1 < c->exits.count ? previous + 1 : NULL;
    bool found = next && next->in_use && next->peer == peer && next->object == object;
    return found ? next : exit_find(c, peer, object);
}

/* Makes sure that exit_import can make this many exits. False if memory is short. */
bool exits_reserve(struct collector *c, uint32_t peer, size_t count);

/* The host has listed us at this timestamp. Finds or makes the exit, and pins it. */
uint32_t exit_import(struct collector *c, uint32_t peer, uint64_t object, uint64_t timestamp);

/* Pins an exit that a message has brought again. */
void exit_reimport(struct collector *c, struct exit *exit);

/* May drop the exit. */
void exit_unpin(struct collector *c, struct exit *exit);

void exits_break(struct collector *c, uint32_t peer);

/* Tells hosts of dropped exits. False if memory is short; the rest is kept. */
bool exits_flush(struct collector *c);

#endif
