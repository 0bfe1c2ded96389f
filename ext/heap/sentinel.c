#include "heap/sentinel.h"

#include <stdatomic.h>
#include <string.h>

#include "heap/survey.h"
#include "heap/tables.h"

enum {
    DEAD_FRAME_BYTES = 8192,
};

enum phase {
    UNWATCHED,  /* between collections, or in one that the event hook has not announced */
    MARKING,    /* the entries are roots */
    DEFERRING,  /* the entries are held back, so that the marks will show what is isolated */
    SURVEY_DUE, /* the roots are done, and libgc is about to mark from the sentinel */
    SURVEYING,
    FINALIZING,
};

/* Uncollectable, since a library's statics need not be roots. The runner has the sentinel's mark
 * procedure, and carries on the work that the sentinel starts. */
static struct roots {
    _Atomic GC_word *sentinel;
    void *runner;
} * roots;

static struct {
    bool started;
    struct heap_config config;
    atomic_bool enlisted;
    _Atomic uint64_t collections;

    _Atomic enum phase phase; /* parallel markers read it */
    GC_word marking_gc_no;
    bool wants_survey; /* this collection is full, and the world has not run since it began */
    bool toggled;      /* the sentinel has just been made a strong toggle-ref */
    bool exit_died;
} state;

/* ---- Marking the tables ---- */

static const struct table {
    uint32_t (*extent)(void);
    table_cell *(*run)(uint32_t first); /* NULL for the exports */
    bool weak;
} tables[] = {
    {entry_table_extent, entry_table_run, false},
    {exit_table_extent, exit_table_run, true},
    {export_table_extent, NULL, true},
};

#define TABLE_COUNT (sizeof tables / sizeof *tables)
#define DONE (UINT64_MAX / 2)

static _Atomic uint64_t cursors[TABLE_COUNT];

static void set_cursors(uint64_t strong, uint64_t weak)
{
    for (size_t i = 0; i < TABLE_COUNT; i++)
        cursors[i] = tables[i].weak ? weak : strong;
}

/* One run at a time, so that the mark stack stays short. If it overflows, libgc scans every marked
 * object again. That takes in the runner and all that it has pushed, so nothing is lost. */
static struct GC_ms_entry *push_batch(struct GC_ms_entry *top, struct GC_ms_entry *limit)
{
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        uint64_t first = atomic_fetch_add(&cursors[i], RUN_LENGTH);
        uint64_t extent = tables[i].extent();
        if (first >= extent)
            continue;
        GC_clear_mark_bit(roots->runner);
        top = GC_mark_and_push(roots->runner, top, limit, NULL);
        table_cell *run = tables[i].run ? tables[i].run((uint32_t)first) : NULL;
        for (uint32_t place = 0; place < RUN_LENGTH; place++) {
            void *object = run ? run[place] : export_table_at((uint32_t)first + place);
            if (object)
                top = GC_mark_and_push(object, top, limit, NULL);
        }
        break;
    }
    return top;
}

/* False if the entries have to wait. */
static bool begin_pass(void)
{
    sentinel_check_weak_tables();
    enum phase phase = SURVEY_DUE;
    if (atomic_compare_exchange_strong(&state.phase, &phase, SURVEYING)) {
        survey_isolated();
        state.phase = FINALIZING;
    } else if (phase == DEFERRING || phase == SURVEYING) {
        return false;
    }
    set_cursors(0, phase == UNWATCHED ? 0 : DONE);
    return true;
}

/* Also called on free objects of the kind, and on any marker thread. */
static struct GC_ms_entry *mark(GC_word *object, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                GC_word environment)
{
    (void)environment;
    if (state.started && (sentinel_is(object) ? begin_pass() : object == roots->runner))
        return push_batch(top, limit);
    return top;
}

/* An incremental collection scans a marked object again only if it was written to. */
static void make_dirty(void)
{
    atomic_store_explicit(roots->sentinel, 0, memory_order_release);
    GC_end_stubborn_change((void *)roots->sentinel);
}

void sentinel_note_addition(const void *object)
{
    make_dirty();
    GC_reachable_here(object);
}

/* ---- Following a collection ---- */

/* If the event hook is replaced between two slices of an incremental collection, that collection
 * neither marks nor sweeps the weak tables. Forgetting them leaks the exits, which is safe. */
void sentinel_check_weak_tables(void)
{
    if (state.phase != MARKING || GC_get_gc_no() == state.marking_gc_no)
        return;
    exit_table_forget();
    export_table_forget();
    state.phase = UNWATCHED;
}

__attribute__((noinline, no_sanitize_address)) void clear_dead_frames(void)
{
    char frames[DEAD_FRAME_BYTES];
    explicit_bzero(frames, sizeof frames);
}

void sentinel_on_full_collection(void)
{
    state.toggled = false;
    state.wants_survey = state.started && survey_begin();
}

bool sentinel_is(const void *object)
{
    return roots && object == (void *)roots->sentinel;
}

GC_ToggleRefStatus sentinel_on_toggle(void)
{
    if (!state.started) {
        state.enlisted = false;
        return GC_TOGGLE_REF_DROP;
    }
    state.toggled = state.wants_survey;
    return state.toggled ? GC_TOGGLE_REF_STRONG : GC_TOGGLE_REF_WEAK;
}

void sentinel_on_other_strong_toggle(void *object)
{
    if (state.wants_survey)
        survey_note_late_root(object);
}

static void on_death(uint32_t slot, const void *proxy)
{
    state.exit_died = true;
    survey_note_death(slot, proxy);
}

static void finish_collection(void)
{
    state.exit_died = false;
    exit_table_sweep(on_death);
    export_table_sweep();
    bool summary_made = survey_end();
    state.phase = UNWATCHED;
    state.collections++;
    if ((summary_made || state.exit_died) && state.config.wake)
        state.config.wake(state.config.context);
}

/* Until GC_EVENT_RECLAIM_START other threads are frozen, perhaps inside malloc. */
void sentinel_on_event(GC_EventType event)
{
    if (!state.started)
        return;
    switch (event) {
    case GC_EVENT_MARK_START:
        sentinel_check_weak_tables();
        state.marking_gc_no = GC_get_gc_no();
        state.phase = state.toggled ? DEFERRING : MARKING;
        if (state.toggled)
            set_cursors(DONE, DONE); /* an abandoned collection may have left a pass half done */
        state.toggled = state.wants_survey = false;
        break;
    case GC_EVENT_MARK_END:
        state.phase = state.phase == DEFERRING ? SURVEY_DUE : FINALIZING;
        break;
    case GC_EVENT_PRE_START_WORLD:
        /* Marking ran out of time. The program may change the hooks before it is finished. */
        if (state.phase == DEFERRING) {
            state.phase = MARKING;
            make_dirty();
        }
        break;
    case GC_EVENT_RECLAIM_END:
        finish_collection();
        clear_dead_frames();
        break;
    default:
        break;
    }
}

uint64_t sentinel_collections(void)
{
    return state.collections;
}

/* ---- Starting and stopping ---- */

static void *publish_roots(void *made)
{
    roots = made;
    return NULL;
}

bool sentinel_create(void)
{
    static int kind;
    if (roots)
        return true;
    if (!kind)
        kind = (int)GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark), 0), 0, 1);

    struct roots *made = GC_malloc_uncollectable(sizeof *made);
    if (!made)
        return false;
    GC_ptr_store_and_dirty(&made->sentinel, GC_generic_malloc(sizeof(GC_word), kind));
    GC_ptr_store_and_dirty(&made->runner, GC_generic_malloc(sizeof(GC_word), kind));
    if (!made->sentinel || !made->runner) {
        GC_free(made);
        return false;
    }
    GC_call_with_alloc_lock(publish_roots, made);
    return true;
}

bool sentinel_enlist(bool may_have_been_dropped)
{
    if (may_have_been_dropped || !state.enlisted)
        state.enlisted = GC_toggleref_add((void *)roots->sentinel, 0) == GC_SUCCESS;
    return state.enlisted;
}

void sentinel_reset(const struct heap_config *config)
{
    state.started = config;
    state.config = config ? *config : (struct heap_config){0};
    state.phase = UNWATCHED;
    state.toggled = state.wants_survey = false;
    survey_reset(state.config.summaries);
    entry_table_free();
    exit_table_free();
    export_table_free();
}
