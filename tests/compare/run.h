/* One contender on one script, under a clock: messages take time, and local collections are paced
 * as the library paces them. */
#ifndef DGC_COMPARE_RUN_H
#define DGC_COMPARE_RUN_H

#include "compare/meter.h"

enum {
    MOST_KNOBS = 4,
    MOST_KNOB_VALUES = 8,
};

struct run;

struct knob {
    const char *name; /* NULL: there are no more */
    uint32_t count, values[MOST_KNOB_VALUES];
};

struct setting {
    uint32_t of[MOST_KNOBS];
    uint64_t message_limit; /* the run is cut short there; zero if there is none */
};

/* Every contender has the real collector's reference listing. Any hook may be NULL. */
struct contender {
    const char *name;
    bool listing_only;
    uint64_t features;
    uint32_t waived_rules;
    bool comes_to_rest;       /* it is held to all of oracle_check_rest */
    bool first_knob_is_retry; /* it sets the collector's retry_ms */
    struct knob knobs[MOST_KNOBS];

    void (*start)(struct run *run);
    void (*stop)(struct run *run);
    void (*before_collection)(struct run *run, struct node *node);
    void (*after_collection)(struct run *run, struct node *node);

    /* Sees each message before the collector does. One of type MSG_RIVAL goes no further. */
    void (*receive)(struct run *run, struct node *node, uint32_t from,
                    const struct message *message);

    /* Ends each of a node's turns. Returns when it wants another, or NO_DEADLINE. */
    uint64_t (*flush)(struct run *run, struct node *node);
};

struct run {
    const struct contender *contender;
    struct setting setting;
    void *state; /* the contender's */
    struct world *world;
    struct player player;
    struct meter meter;
};

/* Every run checks that no cell is freed before it dies, and ends with the world's oracle. An
 * audited one also asks the oracle in each millisecond in which an entry is released, and
 * encodes each message to count its bytes. */
enum scrutiny {
    UNAUDITED,
    AUDITED,
};

struct result run_script(const struct script *script, const struct contender *contender,
                         struct setting setting, enum scrutiny scrutiny);

static inline bool is_cut_short(struct setting setting, const struct result *result)
{
    return setting.message_limit != 0 && result->sum[MESSAGES] >= setting.message_limit;
}

static inline struct run *run_of(const struct world *w)
{
    return w->observer;
}

static inline uint64_t pair(uint32_t high, uint32_t low)
{
    return (uint64_t)high << 32 | low;
}

static inline void remember(struct map *map, uint64_t key, uint32_t value)
{
    if (!map_put(map, key, value))
        abort();
}

static inline void *zeroed(size_t count, size_t size)
{
    void *block = calloc(count, size);
    if (!block)
        abort();
    return block;
}

#endif
