#include "unit/heap_world.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "unit/low_memory.h"

enum {
    GCJ_PROCEDURE_INDEX = 0, /* libgc reserves it for gcj */
    TYPED_ARRAY_LENGTH = 64,
    DEEP_LIST_LENGTH = 10000, /* libgc starts with 4,096 places, and doubles them on overflow */
    HEAP_BYTES = 48 << 20,
    PATIENCE_SECONDS = 240,
};

struct world world;

static int declared_kind, visited_kind, undeclared_kind;

/* libgc does not look in the frames that ASan would move off the stack. */
const char *__asan_default_options(void);
__attribute__((visibility("default"))) const char *__asan_default_options(void)
{
    return "detect_stack_use_after_return=0:allow_user_segv_handler=1";
}

static void *must(void *allocated)
{
    if (!allocated)
        abort();
    return allocated;
}

#define must_push(vec, ...) (vec_push(vec, __VA_ARGS__) ? (void)0 : abort())

/* ---- Kinds that keep their pointers in malloc memory ---- */

/* The first word is the free-list link or the gcj type. */
struct indirect {
    void *header;
    void **fields; /* ends with NULL */
};

static struct GC_ms_entry *mark_indirect(GC_word *object, struct GC_ms_entry *top,
                                         struct GC_ms_entry *limit, GC_word environment)
{
    (void)environment;
    for (void **field = ((struct indirect *)object)->fields; field && *field; field++)
        top = GC_mark_and_push(*field, top, limit, NULL);
    return top;
}

static void visit_indirect(void *object, size_t size, void (*reach)(void *context, void *pointer),
                           void *context)
{
    (void)size;
    world.visits_elsewhere += gettid() != getpid();
    for (void **field = ((struct indirect *)object)->fields; field && *field; field++)
        reach(context, *field);
}

static bool is_indirect(enum flavour flavour)
{
    return flavour == VISITED || flavour == UNKNOWN || flavour == GCJ_PROCEDURE;
}

/* A rooted object that libgc scans once in a collection, unless its mark stack overflows. */
static void **witness;
static atomic_bool marking, finishing;

static struct GC_ms_entry *mark_witness(GC_word *object, struct GC_ms_entry *top,
                                        struct GC_ms_entry *limit, GC_word environment)
{
    (void)limit, (void)environment;
    static GC_word last_seen_in = (GC_word)-1;
    if (witness && object == *witness) {
        world.rescans += finishing || last_seen_in == GC_get_gc_no();
        world.late_rescans += finishing;
        last_seen_in = finishing ? last_seen_in : GC_get_gc_no();
    }
    return top;
}

static void make_kinds(void)
{
    unsigned witness_kind =
        GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark_witness), 0), 0, 1);
    witness = must(GC_malloc_uncollectable(sizeof *witness));
    GC_ptr_store_and_dirty(witness, GC_generic_malloc(sizeof(GC_word), (int)witness_kind));

    unsigned procedure = GC_new_proc(mark_indirect);
    declared_kind = (int)GC_new_kind(GC_new_free_list(), GC_DS_LENGTH, 1, 1);
    visited_kind = (int)GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(procedure, 0), 0, 1);
    undeclared_kind = (int)GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(procedure, 0), 0, 1);
    GC_init_gcj_malloc(GCJ_PROCEDURE_INDEX, (void *)mark_indirect);
    if (!heap_declare_kind(declared_kind, NULL) || !heap_declare_kind(visited_kind, visit_indirect))
        abort();
}

/* ---- The model ---- */

uint32_t add_object(enum flavour flavour)
{
    must_push(&world.objects, (struct object){.flavour = flavour, .exit_slot = NO_SLOT});
    return world.objects.count - 1;
}

uint32_t add_entry(void)
{
    uint32_t ref = add_object(PLAIN);
    must_push(&world.entries, ref);
    return ref;
}

uint32_t add_exit(void)
{
    uint32_t proxy = add_object(PROXY);
    world.objects.at[proxy].exit_slot = world.exits.count;
    must_push(&world.exits, proxy);
    return proxy;
}

void add_edge(uint32_t from, uint32_t to)
{
    must_push(&world.objects.at[from].targets, to);
    world.edge_count++;
}

void add_root(uint32_t object)
{
    must_push(&world.roots, object);
}

void add_toggle(uint32_t object)
{
    must_push(&world.toggles, object);
}

/* Whichever way round libgc scans a cell, it leaves one of the two leaves on its stack. */
uint32_t add_deep_list(uint32_t from, enum flavour flavour)
{
    for (int i = 0; i < DEEP_LIST_LENGTH; i++) {
        uint32_t cell = add_object(flavour);
        add_edge(from, add_object(flavour));
        add_edge(from, cell);
        add_edge(from, add_object(flavour));
        from = cell;
    }
    return from;
}

/* ---- Building it ---- */

static bool may_be_pinned(void *object)
{
    void *base = GC_base(must(object));
    return (uintptr_t)base % 4096 == 0 && GC_size(base) <= 2048;
}

void *allocate_unpinned(size_t size)
{
    void *object;
    do
        object = GC_malloc(size);
    while (may_be_pinned(object));
    return object;
}

static void finalize_nothing(void *object, void *data)
{
    (void)object;
    (void)data;
}

static void *allocate_typed(size_t words)
{
    size_t bitmap_words = words / GC_WORDSZ + 1;
    GC_word *bitmap =
        memset(must(calloc(bitmap_words, sizeof *bitmap)), 0xff, bitmap_words * sizeof *bitmap);
    GC_descr layout = GC_make_descriptor(bitmap, words);
    free(bitmap);
    return GC_malloc_explicitly_typed(words * sizeof(void *), layout);
}

/* Every object has a word that libgc may use, and then a field for each target. */
static void *allocate(enum flavour flavour, size_t words)
{
    static const struct GC_finalizer_closure closure = {finalize_nothing, NULL};
    static GC_word length_types[256][2];
    static GC_word procedure_type[2] = {0, GC_MAKE_PROC(GCJ_PROCEDURE_INDEX, 0)};
    const GC_word second_and_third = 6;
    size_t size = words * sizeof(void *);

    switch (flavour) {
    case DEBUGGED:
        return GC_debug_malloc(size, GC_EXTRAS);
    case TYPED:
        return allocate_typed(words);
    case TYPED_ARRAY:
        return GC_calloc_explicitly_typed(TYPED_ARRAY_LENGTH + words, 3 * sizeof(void *),
                                          GC_make_descriptor(&second_and_third, 3));
    case GCJ:
        if (words >= 256)
            return GC_malloc(size);
        length_types[words][1] = size | GC_DS_LENGTH;
        return GC_gcj_malloc(size, length_types[words]);
    case GCJ_PROCEDURE:
        return GC_gcj_malloc(sizeof(struct indirect), procedure_type);
    case DECLARED:
        return GC_generic_malloc(size, declared_kind);
    case VISITED:
    case UNKNOWN:
        return GC_generic_malloc(sizeof(struct indirect),
                                 flavour == VISITED ? visited_kind : undeclared_kind);
    case FINALIZED:
        return GC_finalized_malloc(size, &closure);
    case DATA:
    case PROXY:
        return GC_malloc_atomic(size);
    default:
        return GC_malloc(size);
    }
}

static void place(struct object *object)
{
    do
        object->pointer = allocate(object->flavour, object->targets.count + 1);
    while (may_be_pinned(object->pointer));
    object->base = GC_base(object->pointer);
    object->fields = (void **)object->pointer + 1;
    if (is_indirect(object->flavour)) {
        object->fields = must(calloc(object->targets.count + 1, sizeof(void *)));
        ((struct indirect *)object->pointer)->fields = object->fields;
    } else if (object->flavour == ORDERED_FINALIZER) {
        GC_register_finalizer(object->base, finalize_nothing, NULL, NULL, NULL);
    } else if (object->flavour == UNORDERED_FINALIZER) {
        GC_register_finalizer_no_order(object->base, finalize_nothing, NULL, NULL, NULL);
    }
}

static void link_fields(const struct object *object)
{
    size_t stride = object->flavour == TYPED_ARRAY ? 3 : 1;
    for (uint32_t i = 0; i < object->targets.count; i++) {
        char *target = world.objects.at[object->targets.at[i]].pointer;
        object->fields[i * stride] = GC_get_all_interior_pointers() ? target + i % 8 : target;
    }
    GC_end_stubborn_change(object->base);
}

static bool start_heap(bool summaries);
static bool starts_late;

void world_put_sentinel_last(void)
{
    heap_stop();
    GC_gcollect(); /* a stopped heap drops its toggle-ref */
    starts_late = true;
}

static void build(void *unused)
{
    (void)unused;
    GC_disable();
    VEC_EACH (object, &world.objects)
        place(object);
    VEC_EACH (object, &world.objects)
        link_fields(object);

    world.root_array = must(GC_malloc_uncollectable(world.roots.count * sizeof(void *)));
    for (uint32_t i = 0; i < world.roots.count; i++)
        GC_ptr_store_and_dirty(&world.root_array[i], world.objects.at[world.roots.at[i]].pointer);
    VEC_EACH (toggle, &world.toggles)
        if (GC_toggleref_add(world.objects.at[*toggle].base, 1) != GC_SUCCESS)
            abort();
    if (starts_late && !start_heap(true))
        abort();
    starts_late = false;
    for (uint32_t slot = 0; slot < world.entries.count; slot++)
        if (!heap_keep_entry(slot, world.objects.at[world.entries.at[slot]].pointer))
            abort();
    for (uint32_t slot = 0; slot < world.exits.count; slot++)
        must(heap_track_exit(slot, world.objects.at[world.exits.at[slot]].pointer));
    GC_enable();
}

void world_build(void)
{
    without_trace(build, NULL);
}

void world_drop_roots(void)
{
    GC_free(world.root_array);
    world.root_array = NULL;
    world.roots.count = world.toggles.count = 0;
}

struct errand {
    void (*function)(void *argument);
    void *argument;
};

/* The next thread will be given the same stack. */
__attribute__((noinline, no_sanitize_address)) static void wipe_stack(void)
{
    char frames[1 << 16];
    explicit_bzero(frames, sizeof frames);
}

static void *run_errand(void *argument)
{
    const struct errand *errand = argument;
    errand->function(errand->argument);
    wipe_stack();
    return NULL;
}

void without_trace(void (*function)(void *argument), void *argument)
{
    pthread_t thread;
    struct errand errand = {function, argument};
    if (GC_pthread_create(&thread, NULL, run_errand, &errand) || GC_pthread_join(thread, NULL))
        abort();
}

/* ---- Watching collections ---- */

static unsigned steps_left;

static int stop_in_mid_mark(void)
{
    return marking && steps_left-- == 0;
}

bool world_abandon_collection(unsigned steps)
{
    steps_left = steps;
    return !GC_try_to_collect(stop_in_mid_mark);
}

void world_record_marks(GC_EventType event)
{
    world.slices += marking && event == GC_EVENT_PRE_START_WORLD;
    marking = event == GC_EVENT_MARK_START;
    finishing = event == GC_EVENT_RECLAIM_START;
    if (event != GC_EVENT_MARK_END && event != GC_EVENT_RECLAIM_END)
        return;
    VEC_EACH (object, &world.objects) {
        bool marked = object->base && GC_base(object->base) && GC_is_marked(object->base);
        *(event == GC_EVENT_MARK_END ? &object->rooted : &object->survived) = marked;
        if (event == GC_EVENT_RECLAIM_END && !marked)
            object->base = NULL;
    }
}

GC_ToggleRefStatus world_toggle(void *object)
{
    VEC_EACH (toggle, &world.toggles)
        if (world.objects.at[*toggle].base == object)
            return GC_TOGGLE_REF_STRONG;
    return GC_TOGGLE_REF_DROP;
}

static GC_push_other_roots_proc libgc_root_hook;

static void watch_root_hook(void)
{
    world.late_root_pushes += finishing;
    libgc_root_hook();
}

static enum survey_scope choose_scope(void *context)
{
    return ((struct world *)context)->scope;
}

static void count_survey(void *context, uint64_t cost_us)
{
    (void)cost_us;
    ((struct world *)context)->surveys_charged++;
}

static void count_wake(void *context)
{
    ((struct world *)context)->wakes++;
}

static void forget_model(void)
{
    heap_stop();
    world_drop_roots();
    VEC_EACH (object, &world.objects) {
        vec_free(&object->targets);
        if (is_indirect(object->flavour) && object->fields) {
            /* A dead object can still be marked by a stray pointer, so the memory must stay. */
            static VEC(void **) retired;
            object->fields[0] = NULL;
            must_push(&retired, object->fields);
        }
    }
    vec_free(&world.objects);
    vec_free(&world.entries);
    vec_free(&world.exits);
    vec_free(&world.roots);
    vec_free(&world.toggles);
    world.edge_count = 0;
    world.scope = SURVEY_ALL;
    world.wakes = world.surveys_charged = world.slices = 0;
    world.late_root_pushes = world.late_rescans = world.rescans = world.visits_elsewhere = 0;
}

static bool start_heap(bool summaries)
{
    return heap_start(
        &(struct heap_config){summaries, count_wake, choose_scope, count_survey, &world});
}

void world_restart(bool summaries)
{
    forget_model();
    assert_true(heap_can_survey() && start_heap(summaries));
}

void world_let_libgc_collect(bool by_itself)
{
    GC_set_min_bytes_allocd(by_itself ? 1 : 1 << 28);
    GC_gcollect(); /* libgc works its threshold out once for each collection */
}

static struct sigaction libgc_fault_handler;

/* A write fault saves the vector registers, which hold pointers from whatever was last copied. On
 * the thread's own stack a collection would take those for roots. */
static void take_faults_on_another_stack(void)
{
    static stack_t stack = {.ss_size = 1 << 18};
    stack.ss_sp = must(malloc(stack.ss_size));
    if (sigaltstack(&stack, NULL) != 0)
        abort();
    libgc_fault_handler.sa_flags |= SA_ONSTACK;
}

void world_run(void **test)
{
    /* cmocka has just taken the signal, which is the write barrier of incremental mode. */
    sigaction(SIGSEGV, &libgc_fault_handler, NULL);
    mem_fail_nth(0);
    world_let_libgc_collect(false);
    world_restart(true);
    world.paths = 0;
    ((void (*)(void)) * test)();
}

/* ---- Modes ---- */

static const struct mode {
    const char *name;
    unsigned markers;
    bool interior_pointers, static_roots, incremental, manual_dirty_bits;
} modes[] = {
    {"serial", 1, true, true, false, false},
    {"parallel", 3, true, true, false, false},
    {"no-interior-pointers-or-static-roots", 1, false, false, false, false},
    {"incremental", 1, true, true, true, false},
    {"incremental-manual-parallel", 2, false, true, true, true},
};

static int run_mode(const struct mode *mode, const struct CMUnitTest *tests, size_t count)
{
    char markers[] = {(char)('0' + mode->markers), '\0'};
    setenv("GC_MARKERS", markers, 1);
    GC_set_all_interior_pointers(mode->interior_pointers);
    GC_set_no_dls(!mode->static_roots);
    GC_set_manual_vdb_allowed(mode->manual_dirty_bits);
    GC_set_handle_fork(1);
    GC_set_warn_proc(GC_ignore_warn_proc);
    occupy_low_memory();
    GC_INIT();
    if (!mode->static_roots)
        GC_clear_roots();
    GC_expand_hp(HEAP_BYTES);    /* libgc may collect by itself whenever its heap has had to grow */
    GC_allow_register_threads(); /* starts the markers */
    if (mode->incremental)
        GC_enable_incremental();
    printf("mode %s: %d markers, incremental %d\n", mode->name, GC_get_parallel() + 1,
           GC_is_incremental_mode());

    sigaction(SIGSEGV, NULL, &libgc_fault_handler);
    if (mode->incremental)
        take_faults_on_another_stack();
    make_kinds();
    GC_set_on_collection_event(world_record_marks);
    GC_set_toggleref_func(world_toggle);
    libgc_root_hook = GC_get_push_other_roots();
    GC_set_push_other_roots(watch_root_hook);
    alarm(PATIENCE_SECONDS);
    return _cmocka_run_group_tests(mode->name, tests, count, NULL, NULL);
}

/* Arguments, if any: one mode, and a pattern for the tests. */
int world_main(const struct CMUnitTest *tests, size_t count, int argc, char **argv)
{
    int passed = 0, failed = 0;
    if (argc > 2)
        cmocka_set_test_filter(argv[2]);
    for (const struct mode *mode = modes; mode != modes + sizeof modes / sizeof *modes; mode++) {
        if (argc > 1 && strcmp(argv[1], mode->name) != 0)
            continue;
        int status = 0;
        pid_t child = fork();
        if (child == 0)
            exit(run_mode(mode, tests, count) != 0);
        if (child > 0 && waitpid(child, &status, 0) == child && status == 0) {
            passed++;
        } else {
            (void)fprintf(stderr, "mode %s failed with status %#x\n", mode->name, (unsigned)status);
            failed++;
        }
    }
    return failed || !passed;
}
