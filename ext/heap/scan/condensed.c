/* Unions of nodes, and the pass that numbers the vertices of the summary. */
#include "heap/scan/condensed.h"

enum {
    FEW_NODES = 8, /* to compare them costs less than to miss the cache on their stamps */
    EDGES_AHEAD = 24,
};

static bool add_node(struct condensed *graph, uint32_t slot)
{
    return graph->nodes.count < NODE_LIMIT &&
           vec_push(&graph->nodes,
                    (struct condensed_node){.edges_end = graph->edges.count, .slot = slot});
}

static uint32_t edges_begin(const struct condensed *graph, uint32_t node)
{
    return node ? graph->nodes.at[node - 1].edges_end : 0;
}

/* True the first time that the node is seen under the latest stamp. */
static bool stamp(struct condensed *graph, uint32_t node)
{
    bool is_new = graph->nodes.at[node].stamp != graph->last_stamp;
    graph->nodes.at[node].stamp = graph->last_stamp;
    return is_new;
}

static bool is_among(uint32_t node, const uint32_t *nodes, uint32_t count)
{
    while (count-- > 0)
        if (nodes[count] == node)
            return true;
    return false;
}

bool condensed_add_exit(struct condensed *graph, uint32_t slot)
{
    if (!add_node(graph, slot))
        return false;
    graph->exit_count++;
    return true;
}

bool condensed_unite(struct condensed *graph, const uint32_t *nodes, uint32_t count,
                     uint32_t *united)
{
    uint32_t begin = graph->edges.count;
    if (!vec_reserve(&graph->edges, count))
        return false;
    graph->last_stamp++;
    for (uint32_t i = 0; i < count; i++)
        if (count <= FEW_NODES ? !is_among(nodes[i], nodes, i) : stamp(graph, nodes[i]))
            graph->edges.at[graph->edges.count++] = nodes[i];

    if (graph->edges.count - begin == 1) {
        *united = graph->edges.at[--graph->edges.count];
        return true;
    }
    *united = graph->nodes.count;
    return add_node(graph, NO_SLOT);
}

bool condensed_opaque(struct condensed *graph, uint32_t *opaque)
{
    if (!graph->opaque) {
        if (!vec_reserve(&graph->edges, graph->exit_count))
            return false;
        for (uint32_t node = 0; node < graph->exit_count; node++)
            graph->edges.at[graph->edges.count++] = node;
        if (!add_node(graph, NO_SLOT))
            return false;
        graph->opaque = graph->nodes.count - 1;
    }
    *opaque = graph->opaque;
    return true;
}

void condensed_free(struct condensed *graph)
{
    vec_free(&graph->entries);
    vec_free(&graph->nodes);
    vec_free(&graph->edges);
}

/* ---- Making the summary ---- */

static void count_predecessor(struct condensed_node *node)
{
    if (node->predecessors < 2)
        node->predecessors++;
}

/* Every edge leads to an earlier node, so one pass from the last carries both facts all the way. */
static void spread_reach_and_rescue(struct condensed *graph)
{
    struct condensed_node *nodes = graph->nodes.at;
    VEC_EACH (entry, &graph->entries)
        if (entry->node != NO_NODE_REACHED)
            count_predecessor(&nodes[entry->node]);

    for (uint32_t hub = graph->nodes.count; hub-- > graph->exit_count;) {
        for (uint32_t edge = edges_begin(graph, hub); edge < nodes[hub].edges_end; edge++) {
            if (edge >= EDGES_AHEAD)
                prefetch(&nodes[graph->edges.at[edge - EDGES_AHEAD]]);
            struct condensed_node *successor = &nodes[graph->edges.at[edge]];
            if (nodes[hub].predecessors)
                count_predecessor(successor);
            if (nodes[hub].rescued)
                successor->rescued = true;
        }
    }
}

/* A hub with one predecessor saves no edge, so its edges go to that predecessor. */
static bool needs_vertex(const struct condensed *graph, uint32_t node)
{
    bool always = node < graph->exit_count || node == graph->opaque;
    return graph->nodes.at[node].predecessors >= (always ? 1 : 2);
}

struct builder {
    struct condensed *graph;
    struct summary *summary;
    uint32_t *vertices; /* by node, or NO_VERTEX */
    uint32_t *pending;  /* hubs whose edges the current vertex has yet to get */
    uint32_t pending_count, edge_count;
};

static void number_vertices(struct builder *builder)
{
    const struct condensed *graph = builder->graph;
    struct summary *summary = builder->summary;

    uint32_t next = summary->entry_count = graph->entries.count;
    for (uint32_t hub = graph->nodes.count; hub-- > graph->exit_count;)
        builder->vertices[hub] = needs_vertex(graph, hub) ? next++ : NO_VERTEX;
    summary->hub_count = next - summary->entry_count;
    for (uint32_t node = 0; node < graph->exit_count; node++)
        builder->vertices[node] = needs_vertex(graph, node) ? next++ : NO_VERTEX;
    summary->exit_count = next - summary->entry_count - summary->hub_count;
    summary->opaque_hub = graph->opaque ? builder->vertices[graph->opaque] : NO_VERTEX;
}

static void add_successor(struct builder *builder, uint32_t node)
{
    if (builder->vertices[node] == NO_VERTEX)
        builder->pending[builder->pending_count++] = node;
    else if (stamp(builder->graph, node))
        builder->summary->edges[builder->edge_count++] = builder->vertices[node];
}

static void begin_vertex(struct builder *builder, uint32_t vertex, uint32_t slot)
{
    builder->summary->slots[vertex] = slot;
    builder->summary->first_edge[vertex] = builder->edge_count;
    builder->graph->last_stamp++;
}

static void add_pending_edges(struct builder *builder)
{
    const struct condensed *graph = builder->graph;
    while (builder->pending_count) {
        uint32_t hub = builder->pending[--builder->pending_count];
        for (uint32_t edge = edges_begin(graph, hub); edge < graph->nodes.at[hub].edges_end;
             edge++) {
            if (edge + EDGES_AHEAD < graph->edges.count) {
                uint32_t soon = graph->edges.at[edge + EDGES_AHEAD];
                prefetch(&graph->nodes.at[soon]);
                prefetch(&builder->vertices[soon]);
            }
            add_successor(builder, graph->edges.at[edge]);
        }
    }
}

static void fill_vertices(struct builder *builder, bool *any_rescued)
{
    const struct condensed *graph = builder->graph;
    for (uint32_t vertex = 0; vertex < graph->entries.count; vertex++) {
        const struct condensed_entry *entry = &graph->entries.at[vertex];
        begin_vertex(builder, vertex, entry->slot);
        if (entry->node != NO_NODE_REACHED)
            add_successor(builder, entry->node);
        add_pending_edges(builder);
    }
    for (uint32_t hub = graph->nodes.count; hub-- > graph->exit_count;) {
        if (builder->vertices[hub] == NO_VERTEX)
            continue;
        begin_vertex(builder, builder->vertices[hub], NO_SLOT);
        builder->pending[builder->pending_count++] = hub;
        add_pending_edges(builder);
    }
    for (uint32_t node = 0; node < graph->exit_count; node++) {
        const struct condensed_node *item = &graph->nodes.at[node];
        if (builder->vertices[node] == NO_VERTEX)
            continue;
        begin_vertex(builder, builder->vertices[node], item->rescued ? NO_SLOT : item->slot);
        *any_rescued |= item->rescued;
    }
    builder->summary->first_edge[summary_vertex_count(builder->summary)] = builder->edge_count;
}

static bool build(struct builder *builder, bool *any_rescued)
{
    struct condensed *graph = builder->graph;
    struct summary *summary = builder->summary;
    size_t most_edges = (size_t)graph->entries.count + graph->edges.count;
    if (most_edges >= UINT32_MAX)
        return false;

    spread_reach_and_rescue(graph);
    number_vertices(builder);
    size_t vertex_count = summary_vertex_count(summary);
    summary->slots = mem_resize(NULL, vertex_count, sizeof(uint32_t));
    summary->first_edge = mem_resize(NULL, vertex_count + 1, sizeof(uint32_t));
    summary->edges = mem_resize(NULL, most_edges, sizeof(uint32_t));
    if (!summary->slots || !summary->first_edge || !summary->edges)
        return false;
    fill_vertices(builder, any_rescued);

    uint32_t *trimmed = mem_resize(summary->edges, builder->edge_count, sizeof(uint32_t));
    if (trimmed)
        summary->edges = trimmed;
    return true;
}

struct summary *condensed_summary(struct condensed *graph, bool *any_rescued)
{
    struct builder builder = {
        .graph = graph,
        .summary = mem_zeroed(1, sizeof(struct summary)),
        .vertices = mem_resize(NULL, graph->nodes.count, sizeof(uint32_t)),
        .pending = mem_resize(NULL, graph->nodes.count - graph->exit_count, sizeof(uint32_t)),
    };
    *any_rescued = false;
    if (!builder.summary || !builder.vertices || !builder.pending ||
        !build(&builder, any_rescued)) {
        summary_free(builder.summary);
        builder.summary = NULL;
    }
    mem_free(builder.vertices);
    mem_free(builder.pending);
    return builder.summary;
}
