/* The collector's state. Each part is changed by the file named beside it. */
#ifndef DGC_COLLECTOR_STATE_H
#define DGC_COLLECTOR_STATE_H

#include "base/map.h"
#include "base/vec.h"
#include "collector/collector.h"
#include "collector/core/trace_set.h"
#include "collector/network/protocol.h"
#include "collector/rules.h"

#define NO_PEER UINT32_MAX

/* What the barriers keep for an entry or an exit. */
struct item_state {
    uint32_t vertex; /* in the summary; NO_VERTEX if it is not isolated */
    uint32_t pins;
    uint32_t touched_in; /* the epoch of the last barrier */
    uint32_t black_in;   /* the blackening that it is part of; zero if none, or if purple since */
};

/* One place on an entry list. */
struct holder {
    uint64_t timestamp;
    uint32_t peer;
    uint32_t gray_in; /* the entry colour: the newest visit to come this way, or zero for white */
};

struct entry {
    struct item_state state;
    uint32_t generation; /* with the slot, makes an object id that is never reused */
    uint32_t traced_in;  /* the summary under which a trace last reached it */
    uint32_t holder_count;
    bool in_use : 1;
    bool spilled : 1;   /* the holders are in `many` */
    bool confirmed : 1; /* offered to a trace as garbage, and not seen in use since */
    bool vulnerable : 1;
    bool active : 1;
    bool restored : 1;   /* made eligible while gray, which the end of that trace must not undo */
    bool deferred : 1;   /* eligible, but only after the retry delay */
    bool queued : 1;     /* the slot is in heuristic.suspects; outlives the entry */
    struct visit *visit; /* the one that coloured it gray; NULL: white */
    union {
        struct holder one;
        struct {
            struct holder *at;
            uint32_t capacity;
        } many;
        uint32_t next_free;
    };
};

struct exit {
    struct item_state state;
    uint64_t object;
    uint64_t timestamp;
    uint64_t precursors;  /* a hash of the back list when it was last isolated */
    uint32_t isolated_in; /* the last summary in which it was */
    uint32_t peer;        /* its host; NO_PEER once that has failed */
    union {
        uint32_t proxies;
        uint32_t next; /* when not in use: on the dropped list, then on the free list */
    };
    bool in_use : 1;
    bool confirmed : 1; /* as for an entry */
    bool owed : 1;      /* some trace has yet to pass through it */
    bool in_report : 1; /* only while one is being made */
};

/* A reference from a third node, on its way to becoming an exit. */
struct hand_off {
    uint64_t object;
    uint64_t loan;
    uint32_t host, giver; /* peers; NO_PEER once failed, and for a giver who has its receipt */
    uint32_t exit;        /* pinned; NO_SLOT until listed, and if refused */
    uint32_t pins;
    uint32_t next; /* on the to-do list or the free list */
    enum hand_off_step {
        HAND_OFF_FREE,
        HAND_OFF_TO_INSERT,
        HAND_OFF_INSERTING,
        HAND_OFF_TO_VOUCH,
        HAND_OFF_VOUCHING,
        HAND_OFF_SETTLED,
    } step;
    bool to_do;
};

enum mailbox {
    MAIL_INSERT,
    MAIL_VOUCH,
    MAIL_RECEIPT,
    MAIL_DELETE,
    MAILBOX_COUNT
};

struct collector_peer {
    node_id node;          /* NO_NODE: the slot is free */
    struct map exits;      /* by object */
    struct map loans;      /* by loan number: our exits that are on their way to it */
    uint32_t listed;       /* how many entry lists it is on */
    uint32_t first_listed; /* it is on none in an earlier slot */
    u64_vec mail[MAILBOX_COUNT];
    bool away;       /* traces do without it until it acknowledges our reset */
    bool reset_owed; /* that reset is not sent yet */
    bool missed;     /* a trace has come to need it while it is away */
};

/* The summary, in both directions, and what the barriers have done to it. */
struct graph {
    struct summary *summary;
    uint32_t *first_back, *back_edges; /* as first_edge and edges, reversed, from the first hub */
    bool *outdated;                    /* by vertex; closed under successors */
    uint32_t *stack; /* room for every hub and one more, so that a barrier cannot fail */
    uint32_t serial; /* counts summaries: over ten years at ten a second */
    uint32_t isolated_entries, isolated_exits;
    uint32_t far_edges; /* those that lead far from the one before */
    bool is_scattered;  /* see warm.h */
};

enum {
    MOST_LANES = 4
};

/* Suspects that lead to different peers get different traces. */
struct lanes {
    struct {
        uint32_t peer;
        struct visit *visit;
    } at[MOST_LANES];
    uint32_t count;
};

struct heuristic {
    u32_vec suspects;        /* has room for every entry slot */
    struct lanes lanes;      /* while traces are being started */
    struct precursors *hubs; /* while the exits are being reviewed */
    bool review_due;
    bool retry_wanted;
    uint64_t retry_at;
    uint32_t retries;    /* in a row */
    uint64_t hold_until; /* no trace starts before this */
    bool many_lanes;     /* the last trace to end met no other */
};

struct inbox {
    struct envelope *first, *last;
    uint32_t count;
    uint32_t overdue; /* those that have waited through an installation, and go before the next */
    size_t bytes;
};

typedef void job_pass(struct collector *c);

struct job {
    job_pass *const *passes; /* from the one that is running on; NULL: there is no job */
    struct visit *visit;     /* what it works on */
    struct trace *trace;
    uint32_t cursor;
    bool took_some;
};

/* A trace that this node has left. */
struct tombstone {
    struct trace_id trace;
    bool aborted;
};

enum {
    TOMBSTONE_COUNT = 64
};

struct collector {
    struct collector_config config;
    struct collector_host host;
    uint64_t now;       /* of the last flush */
    uint64_t deadline;  /* of the next timer */
    uint32_t effort;    /* what is left to this flush */
    uint32_t next_step; /* where the last flush stopped; zero if it finished a round of steps */
    bool stirred;       /* flush has work */
    bool exhausted;     /* a trace ran out of memory: see must() */

    VEC(struct entry) entries; /* entry.c */
    uint32_t free_entry;

    VEC(struct exit) exits; /* exit.c */
    uint32_t free_exit, dropped_exit;

    VEC(struct hand_off) hand_offs; /* hand_off.c */
    uint32_t free_hand_off, hand_off_to_do;

    uint64_t last_stamp; /* listing.c: timestamps and loan numbers */

    VEC(struct collector_peer) peers; /* peer.c */
    struct map peer_slots;
    bool peers_have_work;

    struct inbox inbox;           /* inbox.c */
    struct job job;               /* job.c */
    struct report_writer *report; /* reachability.c; while one is being made */

    struct graph graph;      /* graph.c */
    uint32_t all_touched_in; /* graph.c; the epoch of the last collector_touch_all, if any */
    bool has_touched_all;

    struct graph next_graph;         /* install.c */
    struct summary *waiting_summary; /* install.c */
    struct heuristic heuristic;      /* heuristic.c */

    VEC(struct visit *) visits; /* visit.c; oldest first */
    uint32_t last_visit, last_blackening;
    struct tombstone tombstones[TOMBSTONE_COUNT];
    uint32_t next_tombstone;

    VEC(struct trace *) traces; /* trace.c */
    uint64_t last_serial;       /* a Lamport clock, so that a lower trace id is roughly older */
    uint32_t give_ups;          /* in a row */

    struct collector_stats stats;
    uint64_t paths[PATH_COUNT];
};

static inline bool follows(const struct collector *c, enum rule rule)
{
    return !(c->config.waived_rules & (uint32_t)rule);
}

static inline void took(struct collector *c, enum path path)
{
    c->paths[path]++;
}

/* Wraps every allocation made for a trace. After a failure no trace message is sent or acted on
 * until flush has dropped all trace state, as if every link had broken. So trace code may carry on
 * with lists that are incomplete. */
static inline bool must(struct collector *c, bool succeeded)
{
    c->exhausted |= !succeeded;
    return succeeded;
}

static inline void wake_at(struct collector *c, uint64_t time)
{
    if (time < c->deadline)
        c->deadline = time;
}

/* The delay, doubled for each attempt up to a limit. */
static inline uint64_t backed_off(uint64_t delay, uint32_t attempts, uint32_t most_doublings)
{
    return delay << (attempts < most_doublings ? attempts : most_doublings);
}

#endif
