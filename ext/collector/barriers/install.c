/* The passes of an installation. The barriers go on working between the slices: an item that is off
 * the old graph and not yet on the new one only notes the epoch, which attaching it then finds. */
#include "collector/barriers/install.h"

#include "collector/barriers/barrier.h"
#include "collector/core/job.h"
#include "collector/heuristic/precursors.h"

enum {
    NEAR = 64, /* in vertices: see graph.far_edges */
    LEAST_FAR_EDGES = 10000,
};

/* ---- The back edges ---- */

static void count_predecessors(struct collector *c)
{
    struct graph *graph = &c->next_graph;
    const struct summary *summary = graph->summary;
    uint32_t edge_count = summary->first_edge[summary_vertex_count(summary)], far_edges = 0;
    JOB_EACH (edge, c, edge_count) {
        graph->first_back[summary->edges[edge] - summary->entry_count]++;
        far_edges += edge > 0 && summary->edges[edge] - summary->edges[edge - 1] + NEAR > 2 * NEAR;
    }
    graph->far_edges += far_edges;
    graph->is_scattered = graph->far_edges > LEAST_FAR_EDGES && graph->far_edges > edge_count / 4;
}

static void find_ends_of_runs(struct collector *c)
{
    const struct graph *graph = &c->next_graph;
    JOB_EACH (i, c, graph->summary->hub_count + graph->summary->exit_count)
        graph->first_back[i + 1] += graph->first_back[i];
}

/* Filling backwards moves each element of first_back from the end of its run to the start. */
static void fill_runs(struct collector *c)
{
    const struct graph *graph = &c->next_graph;
    uint32_t first_hub = graph->summary->entry_count, first_exit = first_exit_vertex(graph);
    JOB_EACH (i, c, first_exit) {
        uint32_t vertex = first_exit - 1 - i;
        struct vertices next = successors(graph, vertex);
        for (uint32_t edge = 0; edge < next.count; edge++)
            graph->back_edges[--graph->first_back[next.at[edge] - first_hub]] = vertex;
    }
}

/* ---- Leaving the old graph ---- */

static void detach_items(struct collector *c)
{
    struct summary *summary = c->graph.summary;
    JOB_EACH (vertex, c, summary ? summary_vertex_count(summary) : 0) {
        struct entry *entry = entry_at(c, vertex);
        struct exit *exit = exit_at(c, vertex);
        if (entry || exit)
            (entry ? &entry->state : &exit->state)->vertex = NO_VERTEX;
        summary->slots[vertex] = NO_SLOT;
    }
}

static void switch_graphs(struct collector *c)
{
    graph_free(&c->graph);
    c->graph = c->next_graph;
    c->next_graph = (struct graph){0};
}

/* ---- Joining the new one ---- */

static void reapply_barriers(struct collector *c, uint32_t vertex)
{
    took(c, PATH_BARRIER_REAPPLIED);
    barrier_outdate(c, vertex);
    c->host.summary_outdated(c->host.context);
}

/* How many collections have begun since the summary's. */
static uint32_t summary_age(const struct collector *c)
{
    return c->host.epoch(c->host.context) - c->graph.summary->epoch;
}

/* A summary is as old as its collection, so the barriers since then are applied to it again. Epochs
 * wrap, so a very old barrier can pass for a new one, which costs one more summary. */
static void attach(struct collector *c, uint32_t vertex, struct item_state *state, uint32_t age)
{
    state->vertex = vertex;
    if (state->touched_in - c->graph.summary->epoch <= age &&
        follows(c, RULE_BARRIERS_ON_OLD_SUMMARY))
        reapply_barriers(c, vertex);
    else if (state->pins > 0)
        barrier_outdate(c, vertex);
}

/* These come first, so that a barrier on an entry finds the exits that it reaches attached. */
static void attach_exits(struct collector *c)
{
    struct graph *graph = &c->graph;
    uint32_t age = summary_age(c);
    JOB_EACH (i, c, graph->summary->exit_count) {
        uint32_t vertex = first_exit_vertex(graph) + i, *slot = &graph->summary->slots[vertex];
        /* An exit that no entry reaches is alive for a reason that the summary does not show. */
        if (*slot == NO_SLOT || predecessors(graph, vertex).count == 0) {
            *slot = NO_SLOT;
        } else if (*slot < c->exits.count && c->exits.at[*slot].in_use) {
            attach(c, vertex, &c->exits.at[*slot].state, age);
            graph->isolated_exits++;
        } else {
            *slot = NO_SLOT;
            c->host.summary_outdated(c->host.context);
        }
    }
}

static void attach_entries(struct collector *c)
{
    struct graph *graph = &c->graph;
    uint32_t age = summary_age(c);
    JOB_EACH (vertex, c, graph->summary->entry_count) {
        uint32_t *slot = &graph->summary->slots[vertex];
        if (*slot < c->entries.count && c->entries.at[*slot].in_use) {
            attach(c, vertex, &c->entries.at[*slot].state, age);
            heuristic_enqueue(c, &c->entries.at[*slot]);
            graph->isolated_entries++;
            continue;
        }
        *slot = NO_SLOT;
        if (follows(c, RULE_BARRIERS_ON_OLD_SUMMARY))
            reapply_barriers(c, vertex);
    }
}

static void end_installation(struct collector *c)
{
    c->stats.isolated_entries = c->graph.isolated_entries;
    c->stats.isolated_exits = c->graph.isolated_exits;
    c->stats.summaries++;
    c->inbox.overdue = c->inbox.count;
    precursors_review(c);
}

void install_flush(struct collector *c)
{
    static job_pass *const passes[] = {
        count_predecessors, find_ends_of_runs, fill_runs,        detach_items, switch_graphs,
        attach_exits,       attach_entries,    end_installation, NULL,
    };
    struct graph graph = {.summary = c->waiting_summary, .serial = c->graph.serial + 1};
    if (!graph.summary)
        return;
    /* Messages go first, or a program that collects often would starve the traces. */
    if (c->inbox.overdue > 0 && c->inbox.first) {
        c->stirred = true;
        return;
    }
    c->waiting_summary = NULL;
    if (!graph_allocate(&graph)) {
        /* The old summary and its barriers still hold. */
        graph_free(&graph);
        c->host.summary_outdated(c->host.context);
        return;
    }
    c->next_graph = graph;
    job_begin(c, passes, NULL);
}
