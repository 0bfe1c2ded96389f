/* The graph behind a verdict. evidence.c builds it from the reports, and verdict.c judges it. */
#ifndef DGC_COLLECTOR_EVIDENCE_H
#define DGC_COLLECTOR_EVIDENCE_H

#include "collector/verdict/verdict.h"

#define NONE UINT32_MAX

/* An entry on some node, or a hub. */
struct evidence_vertex {
    uint64_t object;
    uint32_t site;       /* NONE for a hub */
    uint32_t first_edge; /* a list through struct evidence_edge */
    uint32_t holders_unaccounted;
    uint32_t owner : 29; /* for a neighbor, its trace's place in the marks list */
    bool is_neighbor : 1, stayed_black : 1, live : 1;
};

/* Liveness flows along edges: to another vertex, or to a member who has subscribed. */
struct evidence_edge {
    uint32_t next;
    uint32_t target : 31;
    bool to_member : 1;
};

/* What is known of one node. */
struct evidence_site {
    node_id node;

    /* Its entries' vertices. Slots come in runs, so they are found by page and not by hashing. */
    struct map pages; /* by page number: the first of its cells */
    u32_vec cells;
    uint32_t last_page, last_page_cell;
    struct map namesakes; /* by object, where an entry that once had the same slot took the cell */

    /* Its report, while that is being read. */
    u32_vec hubs, precursors;
    uint32_t host;

    uint64_t holders_untallied;
    bool has_tally;

    u64_vec garbage;
};

struct verdict {
    struct collector *c;
    struct trace_id self;
    trace_set marks;
    u64_vec *outboxes; /* by member */
    VEC(struct evidence_site) sites;
    struct map site_slots;
    VEC(struct evidence_vertex) vertices;
    VEC(struct evidence_edge) edges;
    u32_vec newly_live;
    uint32_t garbage_count;
    bool any_live, untrusted;
    bool lacks_tally; /* some report has ended without one */
    bool all_black_is_garbage;
};

/* NULL if the reports do not name the node. */
struct evidence_site *evidence_find_site(const struct verdict *verdict, node_id node);

/* The entry's vertex, or NONE. */
uint32_t evidence_find(const struct verdict *verdict, node_id node, uint64_t object);

void evidence_add_edge(struct verdict *verdict, uint32_t from, uint32_t target, bool to_member);

#endif
