/* A few real collectors, joined by queues that the fuzzer may meddle with. The cluster keeps its
 * own side of collector.h's contract, except that peers may say anything. */
#ifndef DGC_FUZZ_CLUSTER_H
#define DGC_FUZZ_CLUSTER_H

#include "base/vec.h"
#include "collector/collector.h"

/* Ids are small, so that the fuzzer can guess them: member i is node i + 1. */
enum {
    MEMBER_COUNT = 4,
    MOST_SLOTS = 32, /* beyond these, entries and exits are in no summary */
    HISTORY_LENGTH = 64,
};

/* A collector message or, if its type is zero, a reference. It owns its lists. */
struct packet {
    node_id from, to;
    struct message message;
    struct locator locator;
};

struct member {
    struct cluster *cluster;
    node_id id;
    struct collector *collector;
    uint32_t epoch;
    VEC(struct item) pinned;
    uint32_t entries, proxies; /* sets of slots */
    VEC(struct packet) inbox;
};

struct cluster {
    struct member members[MEMBER_COUNT];
    uint64_t now;
    struct packet history[HISTORY_LENGTH]; /* the latest messages, to make forgeries from */
    uint32_t history_count;
};

void cluster_start(struct cluster *cluster, bool searches);
void cluster_stop(struct cluster *cluster);

/* Flushes, then checks the collector's invariants. */
void member_flush(struct member *member, uint32_t effort);

/* Copies the packet into its addressee's inbox. False if that is full. */
bool cluster_post(struct cluster *cluster, const struct packet *packet);

void member_receive(struct member *member, const struct packet *packet);

/* Both take the packet out of the inbox, if there is one at that place. */
void member_deliver(struct member *member, uint32_t place);
void member_lose(struct member *member, uint32_t place);

void member_give_up(struct member *member, node_id peer);

/* ---- The mutator ---- */

void member_export(struct member *member);
void member_send(struct member *member, node_id to, struct item item);

/* Unpins one of its items. An exit gets a proxy first. */
void member_let_go(struct member *member, uint32_t place);

/* What a local collection found, as sets of slots. */
struct heap_shape {
    uint32_t rooted_entries, rooted_exits;
    uint32_t hub_entries, hub_exits; /* these reach those through a hub */
    uint32_t direct_exits[MOST_SLOTS];
    bool is_overtaken; /* the mutator uses everything before it is installed */
};

void member_collect(struct member *member, const struct heap_shape *shape);

static inline uint32_t slot_bit(uint32_t slot)
{
    return slot < MOST_SLOTS ? UINT32_C(1) << slot : 0;
}

#endif
