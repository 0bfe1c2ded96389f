/* A simulated system: the real collector on many nodes, each with a model heap, on a model network,
 * watched by an oracle that knows the whole graph. Everything follows from the seed.
 *
 * Nodes and objects are numbers that are never reused. */
#ifndef DGC_SIM_WORLD_H
#define DGC_SIM_WORLD_H

#include <stdio.h>
#include <stdlib.h>

#include "base/map.h"
#include "base/vec.h"
#include "collector/network/protocol.h"
#include "collector/rules.h"

#define NOTHING UINT32_MAX
#define MOST_ARGUMENTS 3

/* The simulator itself does not survive a lack of memory. */
#define append(vec, ...) (vec_push(vec, __VA_ARGS__) ? (void)0 : abort())

/* Features that stand for nothing, for groups to agree on. */
#define FEATURE_LOW UINT64_C(1)
#define FEATURE_HIGH (UINT64_C(1) << 63)
#define BOTH_FEATURES (FEATURE_LOW | FEATURE_HIGH)
#define RELEASED UINT64_C(0) /* the features of release 0.1.0 */

struct world;

/* Runs on the receiver, with the objects in hand. One that arrived broken is NOTHING. */
typedef void handler(struct world *w, uint32_t node, const uint32_t *objects, uint32_t count,
                     uint32_t parameter);

struct object {
    uint32_t node;
    u32_vec fields;                            /* objects on the same node */
    uint32_t entry;                            /* its slot, or NOTHING */
    uint32_t exit;                             /* for a proxy, its slot; else NOTHING */
    uint32_t target;                           /* for a proxy, the remote object */
    uint64_t id;                               /* for a proxy, its host's name for that object */
    uint32_t mark;                             /* the last walk to reach it */
    uint32_t walked_in, index, low, component; /* for the summary */
    uint32_t false_edge; /* a proxy that the summary takes it to reach, or NOTHING */
    handler *finalizer;  /* NULL if it has none, or once that has run */
    uint64_t live_as_of; /* condemnations() when it was last known to be live */
    bool freed;
    bool forfeit; /* a proxy that the program got out of garbage: see revival.c */

    /* A provisional proxy is promised only what its call was: to be whole unless there is a fault.
     */
    bool came_provisional, promised;
    uint64_t faults_at_send;
};

/* A message of the mutator's. If it is a call, its first reference goes home. */
struct call {
    handler *handle;
    uint32_t parameter, count;
    uint32_t objects[MOST_ARGUMENTS]; /* what the references really name */
    struct locator locators[MOST_ARGUMENTS];
    struct item items[MOST_ARGUMENTS];
    bool promised[MOST_ARGUMENTS]; /* it must arrive whole, unless there is a new fault */
    uint64_t faults_at_send;
    bool came_provisional[MOST_ARGUMENTS], forfeit[MOST_ARGUMENTS];
    bool found_no_memory; /* and its receiver has stopped waiting for some */
    uint32_t declined;    /* how many of its references have then been released */
};

struct packet {
    struct packet *next;
    enum {
        PACKET_MESSAGE,
        PACKET_CALL,
        PACKET_FENCE, /* the sender has given the receiver up, or died */
    } kind;
    uint32_t session;
    uint64_t sent_at;
    struct message message;
    struct call *call;
};

/* One direction of a connection, and the sender's view of that connection. */
struct channel {
    uint32_t from, to;
    struct channel *reverse;
    struct packet *first, *last;
    uint32_t length;
    uint32_t session;
    uint32_t stall_percent; /* how often the scheduler passes it over */
    bool open;              /* the sender has used it in this session */
    bool cut, told_away;
    bool listed; /* in world.busy_channels */
};

struct node {
    struct world *world;
    uint32_t number;
    node_id id;
    uint64_t features;
    struct collector *collector; /* NULL once it has crashed */
    uint64_t deadline;

    u32_vec objects, roots;
    u32_vec entry_objects, exit_proxies; /* by slot; NOTHING if none */
    u32_vec to_finalize;                 /* these are roots too */
    u32_vec unreachable; /* with finalizers that the next collection will find due, and owed all
                            their references */
    VEC(struct call *) inbox;
    bool has_finalizers, has_new_garbage;

    /* What the collector's statistics must say. */
    uint64_t entries_swept, entries_gone, messages_sent, messages_received;

    /* A collection, and its results on their way to the collector. */
    uint32_t epoch;
    uint64_t isolated_hash;
    struct summary *summary;
    u32_vec dead_exits;
    bool summary_outdated;

    bool needs_collection, needs_flush, inbox_may_be_ready;
    bool listed; /* in world.busy_nodes */
};

struct tally {
    uint64_t messages[MSG_TYPE_LIMIT];
    uint64_t paths[PATH_COUNT];
    uint64_t steps, collections, freed;
    uint64_t closings, closings_amid_calls, closings_amid_traces;
    uint64_t strikes[MSG_TYPE_LIMIT]; /* faults that were aimed at a message of the type */
    uint64_t finalizers_run, revivals, false_edges_walked, holds;
    uint64_t widest_group;
};

struct world_config {
    uint64_t seed;
    uint32_t waived_rules;
    uint64_t retry_ms, patience_ms; /* zero: a short retry, and patience that outlasts any work */
    uint32_t least_tallied;         /* zero: as in the library */
    uint32_t most_children;         /* the same */
    bool listing_only;
    const uint64_t *feature_sets; /* nodes take them in turn; with none, all are RELEASED */
    uint32_t feature_set_count;
    FILE *log;
};

struct world {
    struct world_config config;
    uint64_t random;
    uint64_t now;
    VEC(struct node *) nodes;
    struct map node_numbers;
    VEC(struct object) objects;
    VEC(struct channel *) channels;
    struct map channel_slots;
    VEC(struct call *) calls; /* sent, and neither handled nor lost */
    VEC(struct channel *) busy_channels;
    u32_vec busy_nodes;
    struct channel *held; /* it delivers nothing before that step, unless all else has stopped */
    uint64_t held_until;

    uint32_t collect_percent; /* how readily the scheduler runs a collection that is due */
    uint32_t network_percent; /* how much it favours the network over the nodes */
    uint32_t haste_percent;   /* how often a node handles a call and collects, all at once */
    uint32_t allocation_failure_percent;
    uint32_t closing_percent; /* how often a node that has acted closes its unused channels */
    uint64_t closing_random;
    uint32_t effort; /* of each flush: the less, the more comes between the slices of a job */

    uint64_t faults;          /* crashes and fences so far */
    bool disturbed;           /* by a lesser fault: a peer taken to be away, or a lack of memory */
    uint64_t sweeps;          /* of entries so far */
    uint64_t common_features; /* of every node so far */
    uint32_t last_mark;
    u32_vec stack;
    bool oracle_due;
    char violation[200]; /* the first; empty if none */
    struct tally tally;

    /* If set, these see each collector message as it is sent and once it has been received, and
     * each object as it is freed. */
    void (*on_send)(struct world *w, uint32_t from, uint32_t to, const struct message *message);
    void (*on_receive)(struct world *w, uint32_t from, uint32_t to, const struct message *message);
    void (*on_free)(struct world *w, uint32_t object);
    void *observer;
};

static inline struct object *object_at(const struct world *w, uint32_t object)
{
    return &w->objects.at[object];
}

static inline bool has_false_edge(const struct world *w, const struct object *object)
{
    return object->false_edge != NOTHING && !object_at(w, object->false_edge)->freed;
}

static inline bool is_up(const struct world *w, uint32_t node)
{
    return w->nodes.at[node]->collector != NULL;
}

/* ---- world.c: nodes ---- */

struct world *world_create(struct world_config config, uint32_t node_count);
void world_destroy(struct world *w);
uint32_t world_add_node(struct world *w);
void world_crash(struct world *w, uint32_t node);

/* Bracket each call into a collector: inside, allocations may be made to fail. */
struct collector *node_enter(struct node *node);
void node_leave(struct node *node);

void node_wake(struct node *node);
void node_flush(struct node *node);

/* The tally, with the paths that the collectors have taken. */
struct tally world_tally(const struct world *w);
void tally_add(struct tally *sum, const struct tally *tally);
uint64_t tally_messages(const struct tally *tally);

/* ---- mutator.c: what a program can do with the objects that it has in hand ---- */

uint32_t object_new(struct world *w, uint32_t node); /* rooted */
void object_root(struct world *w, uint32_t object);
void object_unroot(struct world *w, uint32_t object);
void object_link(struct world *w, uint32_t from, uint32_t to);
void object_unlink(struct world *w, uint32_t from, uint32_t to);

/* Leaves a word in the object that the summary takes for a pointer to the proxy, which may be
 * NOTHING. It keeps nothing alive on its node. */
void object_set_false_edge(struct world *w, uint32_t object, uint32_t proxy);

void object_set_finalizer(struct world *w, uint32_t object, handler *finalizer);

/* Roots any object that has not been freed, as by reading a weak link. */
void object_regain(struct world *w, uint32_t object);

/* Runs a finalizer that is due. False if none is. */
bool finalize_next(struct node *node);

/* Sends references to objects and proxies on `from`. May fail, as a real send may. */
void call_send(struct world *w, uint32_t from, uint32_t to, const uint32_t *objects, uint32_t count,
               handler *handle, uint32_t parameter);

/* False if the collector is short of memory. */
bool call_arrive(struct node *node, uint32_t from, struct call *call);

/* Handles the oldest call that is ready. False if none is. */
bool call_handle_next(struct node *node);
void call_discard(struct world *w, struct call *call);

/* ---- local_gc.c ---- */

/* Collects, and keeps the results for local_gc_report. */
void local_gc_collect(struct node *node);
void local_gc_report(struct node *node);

/* Lists the objects whose finalizers would fall due if the node collected now. */
void local_gc_foresee(const struct node *node, u32_vec *finalizable);

/* ---- network.c ---- */

struct channel *channel_between(struct world *w, uint32_t from, uint32_t to);
void network_watch(struct world *w, uint32_t from, uint32_t to);
void network_send_message(struct world *w, uint32_t from, uint32_t to,
                          const struct message *message);
void network_send_call(struct world *w, uint32_t from, uint32_t to, struct call *call);

/* Delivers a packet or a notice. False if there is none. */
bool network_deliver(struct world *w, struct channel *channel);
bool channel_has_work(const struct channel *channel);

/* Makes the channel the one that is held, for so many steps; or with NULL, none. */
void network_hold(struct world *w, struct channel *channel, uint32_t steps);

/* The node gives its peer up, rightly or wrongly. The peer hears of it later. */
void network_fence(struct world *w, uint32_t node, uint32_t peer);

/* Nothing passes a cut, and nothing is lost. Each end hears in time that the other is away. */
void network_cut(struct world *w, uint32_t a, uint32_t b, bool cut);
void network_false_alarm(struct world *w, uint32_t node, uint32_t peer);
void network_node_died(struct world *w, uint32_t node);

/* Both are up, and neither has given the other up unbeknown to it. */
bool network_in_session(struct world *w, uint32_t a, uint32_t b);
void network_free(struct world *w);

/* ---- closing.c ---- */

void closing_step(struct world *w, const struct node *node);

/* Of a settled world: a node relies on a channel only if a reference crosses it. */
void oracle_check_channels(struct world *w);

/* ---- scheduler.c ---- */

/* Runs one of the things that are due, chosen at random. False if nothing is. */
bool world_step(struct world *w);
void world_advance_time(struct world *w, uint64_t now);

/* Runs until nothing is due and no timer is set, or until a violation. */
void world_settle(struct world *w);

/* ---- oracle.c ---- */

void violate(struct world *w, const char *format, ...) __attribute__((format(printf, 2, 3)));

static inline bool has_violation(const struct world *w)
{
    return w->violation[0] != '\0';
}

/* Whether the proxy still stands for its target: no failure has come between the two nodes. */
bool proxy_is_whole(struct world *w, uint32_t proxy);

/* Every live reference names its object. Leaves the live objects marked with w->last_mark. */
void oracle_check_safety(struct world *w);

/* Of a settled world: all garbage is gone, no trace state is left, and all stays silent. */
void oracle_check_rest(struct world *w);

/* ---- revival.c ---- */

/* Counts the events that may release an entry of garbage that a trace has condemned. */
static inline uint64_t condemnations(const struct world *w)
{
    return w->sweeps + w->faults + w->tally.revivals;
}

/* The program is about to get hold of objects that may be garbage. */
void oracle_note_revival(struct world *w, const uint32_t *objects, uint32_t count);

/* Fills node.unreachable. */
void oracle_foresee_finalizers(struct node *node);

/* As oracle_note_revival, for objects whose finalizers fall due. */
void oracle_note_finalizable(struct world *w, const u32_vec *objects);

/* Of a settled world whose live objects are marked: a proxy is now forfeit only if it dangles. */
void oracle_settle_forfeits(struct world *w);

/* ---- bookkeeping.c ---- */

/* At rest, a collector's statistics and inspection agree with what its host has seen. */
void oracle_check_bookkeeping(struct world *w, const struct node *node);

/* ---- agreement.c ---- */

/* The node's groups agree on no feature that a member lacks, and miss none without a reason. */
void oracle_check_agreement(struct world *w, const struct node *node);

/* ---- log.c ---- */

void log_event(const struct world *w, uint32_t node, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void log_message(const struct world *w, uint32_t node, const char *verb, uint32_t peer,
                 const struct message *message);
const char *path_name(enum path path);

#endif
