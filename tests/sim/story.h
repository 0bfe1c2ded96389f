/* Verbs for directed tests, which choose each step instead of leaving it to the scheduler. */
#ifndef DGC_SIM_STORY_H
#define DGC_SIM_STORY_H

#include "collector/inspect.h"
#include "sim/world.h"
#include "unit/unit.h"

/* No message type. */
#define HOLD_NOTHING 0

struct world *story_begin(uint64_t seed, uint32_t node_count, uint32_t waived_rules);

/* Settles, applies the oracle and destroys the world. Returns the violation, or "". */
const char *story_end(struct world *w);

/* Tells the story twice: it must pass, and then fail in the stated way without the rule. */
void assert_rule_is_needed(void (*story)(struct world *w), uint32_t node_count, enum rule rule,
                           const char *violation);

/* Handlers. */
handler keep_it, ignore_it;

/* Gives the node a rooted proxy for a reachable object, at once. */
uint32_t hold(struct world *w, uint32_t node, uint32_t object);

/* Makes one reachable object point at another, at once. */
void refer(struct world *w, uint32_t from, uint32_t to);

/* Makes a ring with objects[i] on node i modulo node_count. Only the first stays rooted. */
void make_ring(struct world *w, uint32_t node_count, uint32_t *objects, uint32_t length);

/* Starts a call through the object's first field, which must be a proxy. */
void call_next(struct world *w, uint32_t object, handler *handle);

/* Each of these also flushes the node that acts, and has it handle the calls that are ready. */
void collect(struct world *w, uint32_t node);
bool deliver_one(struct world *w, uint32_t from, uint32_t to);

/* Delivers everything, but no message of the held type nor what is behind one. Collects nowhere. */
void deliver_all(struct world *w, uint32_t held_type);

/* Makes deliver_all pass over one channel. */
void stall(struct world *w, uint32_t from, uint32_t to);
void unstall(struct world *w);

/* The first in the channel, which must be of that type. */
const struct message *next_message(struct world *w, uint32_t from, uint32_t to, uint32_t type);

/* Hands a node a message that is in no channel, and does not flush. */
void forge(struct world *w, uint32_t from, uint32_t to, const struct message *message);

/* Starts a trace from the object's entry. */
void suspect(struct world *w, uint32_t object);

/* Of a proxy's exit, or another object's entry. */
struct item_view view_of(const struct world *w, uint32_t number);

uint64_t traces_started(const struct world *w);

static inline bool is_freed(const struct world *w, uint32_t object)
{
    return object_at(w, object)->freed;
}

#endif
