/* The sentinel's mark procedure, and the phases that tell it what to mark. */
#include "heap/sentinel.h"

#include <stdatomic.h>
#include <string.h>
#include <time.h>

#include "heap/scan/marker.h"
#include "heap/survey.h"
#include "heap/tables.h"

enum {
    DEAD_FRAME_BYTES = 8192,
};

enum phase {
    UNWATCHED,   /* between collections, or in one whose end will not sweep the weak tables */
    MARKING,     /* the entries are roots */
    DEFERRING,   /* the entries are held back, so that the marks will show what is isolated */
    SURVEY_DUE,  /* the roots are done, and the world is about to run again */
    HANDED_BACK, /* the survey has left some marking to libgc */
    SURVEYED,    /* it has left none */
    FINALIZING,
};

/* Uncollectable, since a library's statics need not be roots. The runner has the sentinel's mark
 * procedure, and carries on the work that the sentinel starts. */
static struct sentinel_roots {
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
    enum survey_scope scope;
    bool wants_survey; /* this collection is full, and the world has not run since it began */
    bool toggled;      /* libgc has just asked about the sentinel, so it is still a toggle-ref */
    bool is_ours;      /* heap_collect began it */
    bool exit_died;
    uint64_t survey_us;

    /* The program's strong toggle-refs. libgc marks them only after the survey, so in a collection
     * that has one they are marked as roots. */
    VEC(void *) toggles;

    GC_push_other_roots_proc root_hook; /* while it is set aside */
} state;

/* ---- Marking the tables ---- */

static uint32_t spared_extent(void)
{
    return state.scope == SURVEY_IDLE ? entry_table_extent() : 0;
}

static uint32_t toggle_count(void)
{
    return state.toggles.count;
}

static void *toggle_at(uint32_t index)
{
    return index < state.toggles.count ? state.toggles.at[index] : NULL;
}

#define IN(phase) (1u << (phase))

static const struct marked_table {
    uint32_t (*extent)(void);
    table_cell *(*run)(uint32_t first); /* or else the next */
    void *(*at)(uint32_t index);
    unsigned phases; /* in which it is marked */
} tables[] = {
    {entry_table_extent, entry_table_run, NULL, ~(IN(DEFERRING) | IN(SURVEYED))},
    {exit_table_extent, exit_table_run, NULL, IN(UNWATCHED)},
    {export_table_extent, NULL, export_table_at, IN(UNWATCHED)},
    {spared_extent, NULL, entry_table_used_at, IN(DEFERRING)},
    {toggle_count, NULL, toggle_at, IN(DEFERRING)},
    {marker_handed_count, NULL, marker_hand_back, IN(HANDED_BACK)},
};

#define TABLE_COUNT (sizeof tables / sizeof *tables)
#define DONE (UINT64_MAX / 2)

static _Atomic uint64_t cursors[TABLE_COUNT];

static void set_cursors(enum phase phase)
{
    for (size_t i = 0; i < TABLE_COUNT; i++)
        cursors[i] = tables[i].phases & IN(phase) ? 0 : DONE;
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
            void *object = run ? cell_object(run[place]) : tables[i].at((uint32_t)first + place);
            if (object)
                top = GC_mark_and_push(object, top, limit, NULL);
        }
        break;
    }
    return top;
}

/* Also called on free objects of the kind, and on any marker thread. */
static struct GC_ms_entry *mark(GC_word *object, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                GC_word environment)
{
    (void)environment;
    if (!state.started || (!sentinel_is(object) && object != roots->runner))
        return top;
    if (sentinel_is(object)) {
        sentinel_check_weak_tables();
        set_cursors(state.phase);
    }
    return push_batch(top, limit);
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

void sentinel_on_full_collection(bool is_ours)
{
    const struct heap_config *config = &state.config;
    if (state.started)
        survey_begin();
    state.toggled = false;
    state.toggles.count = 0;
    state.is_ours = is_ours;
    state.scope =
        is_ours || !config->choose_scope ? SURVEY_ALL : config->choose_scope(config->context);
    state.wants_survey = config->summaries && state.scope != SURVEY_NONE;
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
    state.toggled = true;
    return state.wants_survey ? GC_TOGGLE_REF_STRONG : GC_TOGGLE_REF_WEAK;
}

void sentinel_on_other_strong_toggle(void *object)
{
    state.wants_survey = state.wants_survey && vec_push(&state.toggles, object);
}

void sentinel_on_unknown_toggle(void)
{
    state.wants_survey = false;
}

static uint64_t thread_time_us(void)
{
    struct timespec used = {0};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (uint64_t)used.tv_sec * 1000000 + (uint64_t)used.tv_nsec / 1000;
}

/* What is left to libgc can overflow its mark stack. It then asks for the roots again, though they
 * are all marked. A runtime's hook expects the world to be stopped, so it is set aside until the
 * collection ends. */
static void survey(void)
{
    state.survey_us = thread_time_us();
    state.phase = survey_isolated() ? SURVEYED : HANDED_BACK;
    entry_table_forget_uses(state.scope == SURVEY_ALL);
    if (state.phase == HANDED_BACK) {
        state.root_hook = GC_get_push_other_roots();
        GC_set_push_other_roots(NULL);
    }
}

static void end_survey(void)
{
    if (state.phase == HANDED_BACK)
        GC_set_push_other_roots(state.root_hook);
    marker_end();
    if (!state.is_ours && state.config.surveyed)
        state.config.surveyed(state.config.context, thread_time_us() - state.survey_us);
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
    if (state.phase == SURVEYED || state.phase == HANDED_BACK)
        end_survey();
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
        /* The leak detector frees unreachable objects that it has marked, so no sweep sees them. */
        state.phase = GC_get_find_leak()                    ? UNWATCHED
                      : state.toggled && state.wants_survey ? DEFERRING
                                                            : MARKING;
        if (state.phase == DEFERRING)
            set_cursors(DEFERRING); /* an abandoned collection may have left a pass half done */
        state.toggled = state.wants_survey = false;
        break;
    case GC_EVENT_MARK_END:
        state.phase = state.phase == DEFERRING ? SURVEY_DUE : FINALIZING;
        break;
    case GC_EVENT_RECLAIM_START:
        if (state.phase == SURVEY_DUE)
            survey();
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

    struct sentinel_roots *made = GC_malloc_uncollectable(sizeof *made);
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
    vec_free(&state.toggles);
    survey_reset(state.config.summaries);
    entry_table_free();
    exit_table_free();
    export_table_free();
}
