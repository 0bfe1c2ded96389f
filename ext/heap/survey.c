/* Takes the census of what is unmarked, and turns it into a summary if that has changed. */
#include "heap/survey.h"

#include <stdatomic.h>

#include "base/map.h"
#include "heap/heap.h"
#include "heap/scan/marker.h"
#include "heap/tables.h"

enum {
    /* With less of the heap than this for each exit, entries reach little but exits. The marker
     * would then wait for memory at each of them, and the walk does better alone. */
    DENSE_BYTES_PER_EXIT = 512
};

/* What any thread may ask for. */
static struct {
    atomic_bool enabled;
    atomic_bool outdated; /* since the last full collection began */
    atomic_bool due;      /* before that, and no summary has come of it */
    _Atomic uint32_t epoch;
    _Atomic(struct summary *) ready;
    _Atomic uint64_t made, failed, opaque;
} shared;

/* Which entries and exits are unmarked, as sums of hashes. */
struct fingerprint {
    uint64_t entries, exits;
};

/* What a pass over one table found unmarked. */
struct census {
    uint64_t hash;
    uint32_t count;
    u64_vec runs; /* a bit for each slot */
};

_Static_assert(RUN_LENGTH == 64, "a run has one word of bits");

static struct fingerprint last_unmarked;
static bool last_is_reusable;

/* The collection under way. */
static struct attempt {
    bool computing, failed, any_exit_reached;
    bool marks_as_it_goes;
    bool finalizers_were_queued, finalizer_seen;
    struct condensed graph;
    struct walk *walk; /* for as long as there is an isolated exit that might be rescued */
} attempt;

static struct address_set dead_ends; /* the walk's */

uint32_t heap_epoch(void)
{
    return shared.epoch;
}

void heap_outdate_summary(void)
{
    if (!shared.outdated)
        shared.outdated = true;
}

bool heap_summary_owed(void)
{
    return shared.enabled && (shared.outdated || shared.due);
}

struct summary *heap_take_summary(void)
{
    return shared.ready ? atomic_exchange(&shared.ready, NULL) : NULL;
}

void survey_stats(struct heap_stats *stats)
{
    stats->summaries = shared.made;
    stats->summaries_failed = shared.failed;
    stats->opaque_summaries = shared.opaque;
}

static void end_walk(void)
{
    walk_destroy(attempt.walk);
    attempt.walk = NULL;
    if (attempt.computing)
        address_set_free(&dead_ends);
}

static void discard_attempt(void)
{
    end_walk();
    condensed_free(&attempt.graph);
    attempt = (struct attempt){0};
}

void survey_reset(bool enabled)
{
    discard_attempt();
    summary_free(heap_take_summary());
    shared.enabled = enabled;
    shared.outdated = shared.due = false;
    last_unmarked = (struct fingerprint){0};
    last_is_reusable = true; /* having no summary says that nothing is isolated */
}

void survey_begin(void)
{
    discard_attempt();
    /* In this order, so that an event stamped with the new epoch leaves the flag set. */
    if (shared.outdated) {
        shared.due = true;
        shared.outdated = false;
    }
    shared.epoch++;
}

/* ---- Has anything changed? ---- */

static bool is_unmarked(void *object)
{
    return object && !GC_is_marked(object);
}

/* A program may keep an object and drop its ref. One outside the heap counts as kept. */
static bool is_unmarked_entry(void *ref)
{
    void **object = ref;
    return is_unmarked(ref) && (!*object || is_unmarked(GC_base(*object)));
}

static uint64_t hash_item(uint32_t slot, const void *object)
{
    return scramble((uintptr_t)object + slot * UINT64_C(0x9e3779b97f4a7c15));
}

static inline struct census take_census(table_cell *(*run_at)(uint32_t first), uint32_t extent,
                                        bool (*is_counted)(void *object))
{
    struct census census = {0};
    if (!vec_reserve(&census.runs, extent / RUN_LENGTH + (extent > 0))) {
        attempt.failed = true;
        return census;
    }
    for (uint64_t first = 0; first < extent; first += RUN_LENGTH) {
        table_cell *run = run_at((uint32_t)first);
        uint64_t bits = 0;
        for (uint32_t i = 0; i < RUN_LENGTH; i++) {
            void *object = cell_object(run[i]);
            if (!is_counted(object))
                continue;
            bits |= UINT64_C(1) << i;
            census.hash += hash_item((uint32_t)first + i, object);
            census.count++;
        }
        *vec_element(&census.runs, census.runs.count++) = bits;
    }
    return census;
}

/* Stops, with false, at the first object that `add` gives false for. Another thread may have put a
 * new entry in a slot since the census. That does no harm, as its barrier outdates the vertex. */
static inline bool add_counted(const struct census *census, table_cell *(*run_at)(uint32_t first),
                               bool (*add)(uint32_t slot, void *object))
{
    for (uint32_t index = 0; index < census->runs.count; index++) {
        table_cell *run = run_at(index * RUN_LENGTH);
        for (uint64_t bits = census->runs.at[index]; bits != 0; bits &= bits - 1) {
            uint32_t i = (uint32_t)__builtin_ctzll(bits);
            void *object = cell_object(run[i]);
            if (object && !add(index * RUN_LENGTH + i, object))
                return false;
        }
    }
    return true;
}

/* The summary will not list this exit, so its absence next time is no change. */
void survey_note_death(uint32_t slot, const void *proxy)
{
    if (attempt.computing && last_unmarked.entries)
        last_unmarked.exits -= hash_item(slot, proxy);
}

/* ---- Computing ---- */

static bool add_exit(uint32_t slot, void *proxy)
{
    return walk_add_exit(attempt.walk, slot, proxy);
}

/* With no unmarked exit there is nothing for a walk to find. */
static bool add_exits(const struct census *exits)
{
    return exits->count == 0 || (address_set_add_marked(&dead_ends) &&
                                 (attempt.walk = walk_create(&attempt.graph, &dead_ends)) &&
                                 vec_reserve(&attempt.graph.nodes, exits->count) &&
                                 add_counted(exits, exit_table_run, add_exit));
}

static bool include_entry(void *ref)
{
    void *object = *(void **)ref ? GC_base(*(void **)ref) : ref;
    if (attempt.marks_as_it_goes)
        return marker_mark_and_include(object, attempt.walk, &dead_ends);
    return !object || walk_include(attempt.walk, object);
}

static bool add_entry(uint32_t slot, void *ref)
{
    struct condensed_entry entry = {slot, NO_NODE_REACHED};
    if (attempt.walk && !(include_entry(ref) && walk_take_union(attempt.walk, &entry.node)))
        return false;
    attempt.any_exit_reached |= entry.node != NO_NODE_REACHED;
    return vec_push(&attempt.graph.entries, entry);
}

static void compute(const struct census *entries, const struct census *exits)
{
    attempt.computing = true;
    size_t bytes_in_use = GC_get_heap_size() - GC_get_free_bytes();
    attempt.marks_as_it_goes =
        exits->count > 0 && bytes_in_use / exits->count >= DENSE_BYTES_PER_EXIT;
    attempt.finalizers_were_queued = GC_should_invoke_finalizers();
    attempt.failed = attempt.failed || !add_exits(exits) ||
                     !vec_reserve(&attempt.graph.entries, entries->count) ||
                     !add_counted(entries, entry_table_run, add_entry);
    if (!attempt.any_exit_reached)
        end_walk();
}

_Static_assert((int)MARKER_SHARE == (int)RUN_LENGTH, "a share is a run");

static void read_run_of_entries(uint32_t first, void *refs[static RUN_LENGTH])
{
    table_cell *run = entry_table_run(first);
    for (uint32_t i = 0; i < RUN_LENGTH; i++)
        refs[i] = cell_object(run[i]);
}

bool survey_isolated(void)
{
    struct census entries = take_census(entry_table_run, entry_table_extent(), is_unmarked_entry);
    struct census exits =
        take_census(exit_table_run, entries.count ? exit_table_extent() : 0, is_unmarked);
    const struct fingerprint unmarked = {entries.hash, exits.hash};
    bool last_holds = !attempt.failed && last_is_reusable && !shared.due &&
                      unmarked.entries == last_unmarked.entries &&
                      unmarked.exits == last_unmarked.exits;
    last_unmarked = unmarked;
    if (!last_holds)
        compute(&entries, &exits);
    vec_free(&entries.runs);
    vec_free(&exits.runs);
    marker_mark_all(entry_table_extent(), read_run_of_entries);
    return marker_is_done();
}

/* The program will get hold of this object without passing a barrier. */
void survey_note_finalizable(void *object)
{
    attempt.finalizer_seen = true;
    uint32_t node;
    if (!attempt.walk || attempt.failed)
        return;
    if (!walk_include(attempt.walk, object) || !walk_take_union(attempt.walk, &node))
        attempt.failed = true;
    else if (node != NO_NODE_REACHED)
        attempt.graph.nodes.at[node].rescued = true;
}

/* ---- Publishing ---- */

/* The queue has filled and we were not told: the hook has been replaced. */
static bool finalizers_were_missed(void)
{
    return attempt.walk && !attempt.finalizers_were_queued && !attempt.finalizer_seen &&
           GC_should_invoke_finalizers();
}

static struct summary *finish_summary(void)
{
    if (attempt.failed || finalizers_were_missed())
        return NULL;
    end_walk();

    /* A false edge may have led to a proxy that has just died. */
    struct condensed *graph = &attempt.graph;
    for (uint32_t node = 0; node < graph->exit_count; node++)
        if (!exit_table_at(graph->nodes.at[node].slot))
            graph->nodes.at[node].slot = NO_SLOT;

    /* A rescued exit may be isolated next time, with the same things unmarked. */
    bool any_rescued;
    struct summary *summary = condensed_summary(graph, &any_rescued);
    last_is_reusable = !any_rescued;
    return summary;
}

bool survey_end(void)
{
    struct summary *summary = attempt.computing ? finish_summary() : NULL;
    if (summary) {
        summary->epoch = shared.epoch;
        shared.made++;
        shared.opaque += summary->opaque_hub != NO_VERTEX;
        summary_free(atomic_exchange(&shared.ready, summary));
        shared.due = false;
    } else if (attempt.computing) {
        shared.failed++;
        shared.due = true;
    }
    discard_attempt();
    return summary;
}
