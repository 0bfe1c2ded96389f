/* What a search has learnt at its initiator: the entries that reach its suspects, and the
 * references to each. Entries, references and sites go by their places in these tables. */
#ifndef DGC_COLLECTOR_UPSTREAM_H
#define DGC_COLLECTOR_UPSTREAM_H

#include "collector/search/question.h"

#define NO_PLACE UINT32_MAX

/* A node that hosts or holds something upstream. The first is the initiator. */
struct site {
    struct search_route route;
    struct map entries; /* by object */
    u32_vec asked;      /* the references that it is being asked about */
    uint32_t epoch;     /* of the summary behind its first answer */
    bool has_answered;
};

struct upstream_entry {
    uint64_t object;
    uint32_t host;
    uint32_t first_reference, reference_count;
    uint32_t first_successor; /* of the edges that name it as a precursor */
    uint32_t walk;            /* the last to reach it */
    enum prospect prospect;
};

/* One holder's exit. */
struct upstream_reference {
    uint64_t timestamp, sent_home;
    uint32_t target, holder;
    uint32_t first_edge, edge_count; /* from its precursors */
    enum prospect prospect;          /* as its holder gave it */
    bool is_answered;
};

struct upstream_edge {
    uint32_t precursor, target; /* entries: the first reaches an exit to the second */
    uint32_t next_successor;    /* of that precursor */
};

/* All zeroes is an empty one. */
struct upstream {
    VEC(struct site) sites;
    VEC(struct upstream_entry) entries;
    VEC(struct upstream_reference) references;
    VEC(struct upstream_edge) edges;
    u32_vec stack, walked; /* of entries; each has room for them all */
    uint32_t last_walk;
};

/* These are false if memory is short or the answer is malformed, which spoils the graph. Suspects
 * come before any answer, and so are the first entries. */
bool upstream_add_suspect(struct collector *c, struct upstream *graph, struct entry *entry);
bool upstream_read_answer(struct collector *c, struct upstream *graph, uint32_t site,
                          const struct parcel *answer);

/* NO_PLACE if the node is no site. */
uint32_t upstream_find_site(const struct upstream *graph, node_id node);

static inline node_id site_node(const struct site *site)
{
    return route_end(&site->route);
}

/* Declares `reference` as the place of each reference to an entry in turn. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `reference` is a declared name */
#define UPSTREAM_EACH_REFERENCE(reference, graph, entry)                                           \
    for (uint32_t reference = (graph)->entries.at[entry].first_reference,                          \
                  reference##_end = reference + (graph)->entries.at[entry].reference_count;        \
         reference < reference##_end; reference++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Gives the entry, and all that it reaches, no worse a prospect than this. */
void upstream_raise(struct upstream *graph, uint32_t start, enum prospect prospect);

/* Empties `walked`. */
void upstream_begin_walk(struct upstream *graph);

/* Adds to `walked`, nearest first, the entries that reach this one and are not in it yet. It stops
 * at those that are known to be live, or handed on. */
void upstream_walk(struct upstream *graph, uint32_t start);

void upstream_free(struct upstream *graph);

#endif
