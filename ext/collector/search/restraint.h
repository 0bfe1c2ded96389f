/* Bounds what searches waste on a large graph that the program keeps using. If a search gets far
 * and finds only exits in use, the suspect comes back as soon as the program moves on. So the
 * node's searches then stay shallow for a while, which doubles each time. Small cycles still go at
 * once. */
#ifndef DGC_COLLECTOR_RESTRAINT_H
#define DGC_COLLECTOR_RESTRAINT_H

#include "collector/tables/entry.h"

static inline bool restraint_is_on(const struct collector *c)
{
    return c->now < c->restraint.until;
}

/* A deep search has had to rely on an exit in use. */
void restraint_begin(struct collector *c);

/* Keeps the suspect until the restraint ends. False if memory is short. */
bool restraint_postpone(struct collector *c, struct entry *entry);

/* Runs the timer. */
void restraint_flush(struct collector *c);

#endif
