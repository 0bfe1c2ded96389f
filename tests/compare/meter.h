/* What a run costs and achieves. */
#ifndef DGC_COMPARE_METER_H
#define DGC_COMPARE_METER_H

#include "compare/player.h"
#include "wire/token.h"

/* The collector has no message of this type, so a rival's own can share its channels. */
#define MSG_RIVAL 0

/* All are sums, so that the results of several seeds add up. */
enum figure {
    MESSAGES,         /* all but the mutator's */
    MERGE_MESSAGES,   /* those that form groups */
    RESTING_MESSAGES, /* in the second half of the quiet time */
    BATCHES,          /* the messages of one flush to one peer */
    BYTES,
    TRACES,
    WASTED_TRACES,
    COLLECTIONS,
    RECLAIMED,
    GARBAGE_LEFT,
    TOTAL_DELAY_MS, /* from unreachable to freed, over the reclaimed cells */
    WORST_DELAY_MS,
    MERGE_MS,      /* from the first message that forms a group to the last */
    LARGEST_GROUP, /* in traces */
    PEERS,         /* over all nodes */
    MOST_PEERS,
    RUNS,
    FIGURE_COUNT
};

struct result {
    uint64_t sum[FIGURE_COUNT];
    uint64_t by_type[MSG_TYPE_LIMIT];
    char violation[sizeof((struct world *)0)->violation]; /* the first; empty if none */
};

void result_add(struct result *total, const struct result *result);
double per_run(const struct result *result, enum figure figure);
double per_reclaimed(const struct result *result, enum figure figure);

struct meter {
    struct result result;
    bool counts_bytes;
    uint64_t resting_from, first_merge_at;
    struct map last_batch; /* by channel: its time */
    struct output encoded;
};

void meter_note_message(struct meter *meter, const struct world *w, uint32_t from, uint32_t to,
                        const struct message *message);

/* Adds what can be read off the world at the end. */
void meter_read(struct meter *meter, const struct world *w, const struct player *player);
void meter_free(struct meter *meter);

#endif
