#include "bench/graph.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "unit/random.h"

enum {
    LINKS = 4,
    BATCH = 1000,
    BLOCK_BYTES = 4096,
    POLL_MS = 5,

    /* A disappearing link to every cell would hide the collector's share of the time. */
    WITNESS_SPACING = 64,
};

struct cell {
    void *links[LINKS];
};

/* The roots. `remote` is only for linking. */
static struct cell **cells;
static dgc_ref **remote;

/* Disappearing links to some of the cells. */
static void **witnesses;
static long witness_count;

void *allocate_cell(size_t size)
{
    void *cell = allocate(size);
    return (uintptr_t)cell % BLOCK_BYTES ? cell : allocate(size);
}

/* Given a first cell and a count, gives references to those cells. With no arguments, nothing. */
static dgc_status hand_out(void *service, const char *method, const dgc_value *args, size_t count,
                           dgc_value *result)
{
    (void)service, (void)method;
    if (count == 0)
        return DGC_OK;
    size_t wanted = (size_t)dgc_as_int(args[1]);
    struct cell **first = cells + dgc_as_int(args[0]);
    dgc_value *refs = allocate(wanted * sizeof *refs);
    for (size_t i = 0; i < wanted; i++) {
        dgc_ref *ref;
        OK(dgc_export(first[i], NULL, &ref));
        refs[i] = dgc_reference(ref);
    }
    *result = dgc_array(refs, wanted);
    GC_FREE(refs);
    return DGC_OK;
}

static double make_cells(struct job job)
{
    cells = allocate((size_t)job.size * sizeof *cells);
    REQUIRE(witnesses = calloc((size_t)job.size / WITNESS_SPACING + 1, sizeof *witnesses));
    for (long i = 0; i < job.size; i++) {
        cells[i] = allocate_cell(sizeof **cells);
        if (i % WITNESS_SPACING == 0) {
            void **link = &witnesses[witness_count++];
            REQUIRE(GC_general_register_disappearing_link(link, *link = cells[i]) == GC_SUCCESS);
        }
    }
    offer_service(hand_out);
    return 0;
}

static double fetch_remote_cells(struct job job)
{
    dgc_ref *service = service_of(job.other);
    remote = allocate((size_t)job.size * sizeof *remote);
    for (long first = 0; first < job.size; first += BATCH) {
        long count = job.size - first < BATCH ? job.size - first : BATCH;
        dgc_value refs;
        OK(dgc_call(service, "cells", (dgc_value[]){dgc_int(first), dgc_int(count)}, 2, &refs));
        for (long i = 0; i < count; i++)
            REQUIRE(remote[first + i] = dgc_as_ref(dgc_item(refs, (size_t)i)));
    }
    return 0;
}

/* The second node is the one that is told of the `other`. */
static double link_cells(struct job job)
{
    bool is_second = job.other != NULL;
    uint64_t seed = is_second;
    long step = is_second && (job.variant == RING || job.variant == DENSE);
    for (long i = 0; i < job.size; i++) {
        void **links = cells[i]->links;
        links[0] = job.variant == DOUBLE_FAN ? (void *)remote : remote[(i + step) % job.size];
        for (int extra = 1; job.variant == DENSE && extra < LINKS; extra++)
            links[extra] = remote[random_below(&seed, (uint32_t)job.size)];
    }
    if (job.variant != DOUBLE_FAN)
        GC_FREE(remote);
    remote = NULL;
    return 0;
}

static double drop_cells(struct job job)
{
    memset(cells, 0, (size_t)job.size * sizeof *cells);
    return 0;
}

struct graph graph_allocate(long pairs, enum shape shape)
{
    const struct graph graph = {start_node(NULL), start_node(NULL), pairs, shape};
    PERFORM(graph.first, make_cells, .size = pairs);
    PERFORM(graph.second, make_cells, .size = pairs);
    return graph;
}

void graph_link(const struct graph *graph)
{
    PERFORM(graph->first, fetch_remote_cells, .other = graph->second, graph->pairs);
    PERFORM(graph->first, link_cells, .other = NULL, graph->pairs, graph->shape);
    if (graph->shape == ACYCLIC_PAIRS)
        return;
    PERFORM(graph->second, fetch_remote_cells, .other = graph->first, graph->pairs);
    PERFORM(graph->second, link_cells, .other = graph->first, graph->pairs, graph->shape);
}

void graph_isolate(const struct graph *graph)
{
    PERFORM(graph->second, drop_cells, .size = graph->pairs);
    collect_in_turn();
    collect_in_turn();
}

struct graph graph_build(long pairs, enum shape shape)
{
    const struct graph graph = graph_allocate(pairs, shape);
    graph_link(&graph);
    graph_isolate(&graph);
    return graph;
}

static double hold_one_cell(struct job job)
{
    remote = allocate(sizeof *remote);
    dgc_value refs;
    OK(dgc_call(service_of(job.other), "cells", (dgc_value[]){dgc_int(1), dgc_int(1)}, 2, &refs));
    REQUIRE(*remote = dgc_as_ref(dgc_item(refs, 0)));
    return 0;
}

void graph_keep_one_cell(const struct graph *graph)
{
    PERFORM(start_node(NULL), hold_one_cell, .other = graph->first);
    collect_in_turn();
}

static double serve_for(struct job job)
{
    for (double end = now_ms() + (double)job.size; now_ms() < end;)
        OK(dgc_serve(POLL_MS));
    return 0;
}

void graph_rest(const struct graph *graph, long duration_ms)
{
    BEGIN(graph->second, serve_for, .size = duration_ms);
    PERFORM(graph->first, serve_for, .size = duration_ms);
    outcome(graph->second);
}

static double count_witnesses(struct job job)
{
    (void)job;
    long living = 0;
    for (long i = 0; i < witness_count; i++)
        living += witnesses[i] != NULL;
    return (double)living;
}

/* The entry for the service is not part of the graph. */
static double serve_until_reclaimed(struct job job)
{
    while (counter("exits") > MOST_STRAGGLERS || counter("entries") > MOST_STRAGGLERS + 1 ||
           count_witnesses(job) > MOST_STRAGGLERS)
        OK(dgc_serve(POLL_MS));
    return now_ms();
}

static double collect_and_serve(struct job job)
{
    OK(dgc_collect());
    return serve_until_reclaimed(job);
}

static void describe(struct process *process, struct interval span)
{
    static const char *const names[] = {"summaries",     "traces_started",          "traces_wasted",
                                        "entries_swept", "collector_messages_sent", "bytes_sent"};
    fprintf(stderr, "    process %d collected at", (int)process->pid);
    for (int i = 0; i < process->pause_count && i < MOST_PAUSES; i++)
        if (process->pauses[i].from >= span.from)
            fprintf(stderr, " %.0f-%.0f", process->pauses[i].from - span.from,
                    process->pauses[i].to - span.from);
    fputs(" ms\n      since it started:", stderr);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        fprintf(stderr, " %s=%.0f", names[i], counter_of(process, names[i]));
    fputc('\n', stderr);
}

struct interval graph_reclaim(const struct graph *graph)
{
    long living = (graph->pairs + WITNESS_SPACING - 1) / WITNESS_SPACING;
    REQUIRE(PERFORM(graph->first, count_witnesses, 0) == (double)living);
    REQUIRE(PERFORM(graph->second, count_witnesses, 0) == (double)living);
    REQUIRE(counter_of(graph->second, "entries") >= (double)graph->pairs);

    BEGIN(graph->second, serve_until_reclaimed, 0);
    PERFORM(graph->first, drop_cells, .size = graph->pairs);
    double began = now_ms();
    double first_done = PERFORM(graph->first, collect_and_serve, 0);
    double second_done = outcome(graph->second);
    const struct interval span = {began, first_done > second_done ? first_done : second_done};
    if (effort.verbose) {
        fprintf(stderr, "\n    %ld pairs took %.0f ms: --time %.3f,%.3f\n", graph->pairs,
                span.to - span.from, span.from / 1000, span.to / 1000);
        describe(graph->first, span);
        describe(graph->second, span);
    }
    return span;
}
