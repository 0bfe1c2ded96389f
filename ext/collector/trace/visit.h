/* A visit is one trace's presence on one node: the entries that it has coloured there, and that
 * node's place in its termination tree. The initiator has a visit too, apart from its trace. */
#ifndef DGC_COLLECTOR_VISIT_H
#define DGC_COLLECTOR_VISIT_H

#include "collector/core/trace_set.h"
#include "collector/network/post.h"
#include "collector/tables/entry.h"

/* A visit's dealings with one other node. */
struct visit_link {
    node_id node;
    u64_vec outbox; /* objects for the next request */
    uint32_t gray_acks_awaited, gray_acks_owed, black_acks_awaited;
    bool responsible; /* it has sent us a request, and has not failed or turned white since */
    bool marked;      /* we have sent it one */
};

/* The entries at which this trace has met another. */
struct neighbors {
    struct trace_id other;
    u64_vec objects;
    bool remark_due; /* mark them gray once the other trace has left */
    bool abandoned;  /* the other trace has left them unsettled */
};

/* One attempt at mark black by one group. A fault in the group starts another. */
struct round {
    struct trace_id leader;
    uint64_t view;
};

/* collector.visits owns it. It ends in gray/mark_white.c. */
struct visit {
    struct trace_id trace;
    uint32_t serial;   /* counts the visits to this node */
    bool stirred;      /* flush has work */
    bool heard;        /* a message of the trace has come since the last flush */
    uint64_t probe_at; /* when to ask whether a silent trace still runs */

    /* Mark gray */
    u64_vec entries; /* the objects that it has coloured, suspects first; some may have gone */
    uint32_t suspect_count;
    u64_vec stops;   /* objects that it reached, but whose exit lists were empty */
    bool fell_short; /* some node has refused or dropped what it sent there */
    uint8_t *seen;   /* a bit for each vertex that it has passed; NULL until that matters */
    VEC(struct visit_link) links;
    struct map link_slots;
    uint32_t last_link; /* the place of the link last used, which is likely to be next */
    VEC(struct neighbors) neighbors;
    uint32_t initiator_acks_awaited, initiator_acks_owed;
    bool reparenting; /* it has asked the initiator to be its parent, and awaits the answer */

    /* The nodes on which it knows the trace to have a visit, by enum involvement. The
     * initiator has to learn of each, and they travel up with the acknowledgements. */
    trace_set known_nodes, unreported_nodes;

    /* Mark black */
    struct round round;
    uint32_t blackening; /* what item_state.black_in holds for this round; zero before any */
    u32_vec black_entries, black_exits;
    bool first_round; /* no fault has made the group repeat mark black */
    bool blacken_ack_owed, report_owed;
    bool tally_wanted;  /* in place of the full report */
    bool all_blackened; /* every entry has been through mark black */

    enum ending {
        ENDING_SETTLED,
        ENDING_IN_DOUBT, /* the trace is over, but has to be repeated here */
        ENDING_EARLY,    /* the trace may run on elsewhere */
    } ending;
};

static inline bool same_round(struct round a, struct round b)
{
    return a.view == b.view && same_trace(a.leader, b.leader);
}

/* Takes acknowledgements off a count, which stops at zero whatever a peer claims. */
static inline void count_down(uint32_t *awaited, uint64_t acks)
{
    *awaited -= acks < *awaited ? (uint32_t)acks : *awaited;
}

struct visit *visit_find(const struct collector *c, struct trace_id trace);

/* Finds or begins the visit. NULL if this node has left the trace, cannot reach its initiator, or
 * is short of memory. */
struct visit *visit_obtain(struct collector *c, struct trace_id trace);

/* Frees the visit and leaves a tombstone. Its entries must be white. */
void visit_remove(struct collector *c, struct visit *visit, bool aborted);
void visits_free(struct collector *c);

/* NULL unless this node has lately left the trace. */
const struct tombstone *visit_tombstone(const struct collector *c, struct trace_id trace);

struct visit_link *visit_find_link(const struct visit *visit, node_id node);

/* Finds or adds. NULL if memory is short. Adding moves the links. */
struct visit_link *visit_obtain_link(struct collector *c, struct visit *visit, node_id node);

/* The entry in the slot, if it is still this visit's. */
static inline struct entry *visit_entry(const struct collector *c, const struct visit *visit,
                                        uint32_t slot)
{
    return c->entries.at[slot].visit == visit ? &c->entries.at[slot] : NULL;
}

/* Notes that the trace is on the node, for the next visit_report. */
void visit_learn_node(struct collector *c, struct visit *visit, node_id node,
                      enum involvement involvement);

/* Posts the message for the visit's trace, with the nodes that are unreported. */
void visit_report(struct collector *c, struct visit *visit, node_id to, struct message message);

/* Some visit has ended or begun a new round: wakes those that may be waiting for it. */
void visits_stir_waiting(struct collector *c);

/* Lets every visit pass again through the vertices that it has seen. */
void visits_forget_seen(struct collector *c);

#endif
