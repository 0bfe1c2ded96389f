/* Graphs of cells across two nodes. Each node has half of the cells. The first node's are held by
 * a root, and the second's only by the first's. */
#ifndef DGC_BENCH_GRAPH_H
#define DGC_BENCH_GRAPH_H

#include "bench/process.h"

enum shape {
    ACYCLIC_PAIRS, /* each cell of the first node holds one of the second */
    SMALL_CYCLES,  /* which holds it in turn */
    RING,          /* one cycle, whose every link is remote */
    DENSE,         /* the ring, with three more links from each cell to random remote ones */
    DOUBLE_FAN,    /* in each node, all cells point to one hub, which holds all remote cells */
};

struct graph {
    struct process *first, *second;
    long pairs;
    enum shape shape;
};

/* Starts two nodes with default settings, and gives each `pairs` cells. Nothing is exported. */
struct graph graph_allocate(long pairs, enum shape shape);

/* Links the cells. The second node keeps its root until graph_isolate. */
void graph_link(const struct graph *graph);
void graph_isolate(const struct graph *graph);

/* All three, which leaves the nodes at rest. */
struct graph graph_build(long pairs, enum shape shape);

/* Has both nodes serve for this long. */
void graph_rest(const struct graph *graph, long duration_ms);

/* Drops the root, calls dgc_collect once, and waits until both nodes have reclaimed the graph. */
struct interval graph_reclaim(const struct graph *graph);

/* An object that no stray pointer to the start of a block can keep alive. libgc's own frames hold
 * some, and one would keep all of a ring. */
void *allocate_cell(size_t size);

/* Starts a third node, which keeps one of the first's cells alive. */
void graph_keep_one_cell(const struct graph *graph);

#endif
