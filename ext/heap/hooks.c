/* libgc has one global slot for each hook. Ours call what was there before, and are put back in
 * front if the program replaces them. libgc calls them all with the allocation lock held. */
#include <stdatomic.h>

#include "heap/heap.h"
#include "heap/scan/kinds.h"
#include "heap/scan/marker.h"
#include "heap/sentinel.h"
#include "heap/survey.h"

typedef void (*any_hook)(void);

enum {
    CHAIN_LENGTH = 4,

    /* The largest size that has thread-local free lists, less room for libgc's extra byte. */
    DECOY_BYTES = (GC_TINY_FREELISTS - 1) * GC_GRANULE_BYTES - 1,
    DECOYS_UNTIL_LIST = 4096 / DECOY_BYTES + 3,
};

/* The hooks that ours displaced, newest first. One of them may in turn call ours, which then does
 * no work and calls the next. */
struct chain {
    any_hook displaced[CHAIN_LENGTH];
    unsigned depth;
    _Atomic uint64_t calls;
};

static struct chain start_chain, event_chain, toggle_chain, finalize_chain;
static _Atomic uint64_t hooks_replaced;
static _Thread_local bool collects_here; /* this thread is in heap_collect */

static any_hook enter(struct chain *chain)
{
    unsigned depth = chain->depth++;
    return depth < CHAIN_LENGTH ? chain->displaced[depth] : NULL;
}

/* True if this call is the outermost, which does the work. */
static bool leave(struct chain *chain)
{
    return --chain->depth == 0;
}

static void on_start(void)
{
    GC_start_callback_proc next = enter(&start_chain);
    if (next)
        next();
    if (leave(&start_chain)) {
        start_chain.calls++;
        sentinel_on_full_collection(collects_here);
    }
}

static void on_event(GC_EventType event)
{
    GC_on_collection_event_proc next = (GC_on_collection_event_proc)enter(&event_chain);
    if (next)
        next(event);
    if (leave(&event_chain)) {
        event_chain.calls++;
        sentinel_on_event(event);
    }
}

static GC_ToggleRefStatus on_toggle(void *object)
{
    if (sentinel_is(object)) {
        toggle_chain.calls++;
        return sentinel_on_toggle();
    }
    GC_toggleref_func next = (GC_toggleref_func)enter(&toggle_chain);
    GC_ToggleRefStatus status = next ? next(object) : GC_TOGGLE_REF_DROP;
    if (!leave(&toggle_chain))
        return status;
    /* With no hook behind ours, one in front may be about to give an answer of its own. */
    if (!next)
        sentinel_on_unknown_toggle();
    else if (status == GC_TOGGLE_REF_STRONG)
        sentinel_on_other_strong_toggle(object);
    return status;
}

static void on_finalizable(void *object)
{
    GC_await_finalize_proc next = (GC_await_finalize_proc)enter(&finalize_chain);
    if (next)
        next(object);
    if (leave(&finalize_chain))
        survey_note_finalizable(object);
}

/* ---- Taking the hooks ---- */

struct displacement {
    struct chain *chain;
    any_hook hook;
};

static void *add_to_chain(void *argument)
{
    const struct displacement *displacement = argument;
    any_hook *displaced = displacement->chain->displaced;
    if (displaced[0] != displacement->hook) {
        for (unsigned i = CHAIN_LENGTH - 1; i > 0; i--)
            displaced[i] = displaced[i - 1];
        displaced[0] = displacement->hook;
    }
    return NULL;
}

/* False if the slot already has ours. */
static bool displace(struct chain *chain, any_hook current, any_hook ours)
{
    if (current == ours)
        return false;
    GC_call_with_alloc_lock(add_to_chain, &(struct displacement){chain, current});
    return true;
}

static void take_start_hook(void)
{
    if (displace(&start_chain, GC_get_start_callback(), on_start))
        GC_set_start_callback(on_start);
}

static void take_event_hook(void)
{
    if (displace(&event_chain, (any_hook)GC_get_on_collection_event(), (any_hook)on_event))
        GC_set_on_collection_event(on_event);
}

static void take_toggle_hook(void)
{
    if (displace(&toggle_chain, (any_hook)GC_get_toggleref_func(), (any_hook)on_toggle))
        GC_set_toggleref_func(on_toggle);
}

static bool take_finalize_hook(void)
{
    if (!displace(&finalize_chain, (any_hook)GC_get_await_finalize_proc(),
                  (any_hook)on_finalizable))
        return false;
    GC_set_await_finalize_proc(on_finalizable);
    return true;
}

/* ---- Starting, stopping and collecting ---- */

static atomic_bool started;
static atomic_flag taking_hooks = ATOMIC_FLAG_INIT;

static void *reset(void *config)
{
    sentinel_reset(config);
    started = config;
    return NULL;
}

/* Ours must see every toggle-ref and every finalizer, so these two always go in front. */
static void take_front_hooks(void)
{
    hooks_replaced += take_finalize_hook();
    take_toggle_hook();
}

void heap_keep_hooks_in_front(void)
{
    if (started && !atomic_flag_test_and_set(&taking_hooks)) {
        take_front_hooks();
        atomic_flag_clear(&taking_hooks);
    }
}

static void *try_marker(void *sample)
{
    return marker_fits_libgc(sample) ? sample : NULL;
}

bool heap_can_survey(void)
{
    void *sample = GC_malloc(4 * sizeof(void *));
    return !sample || GC_call_with_alloc_lock(try_marker, sample);
}

bool heap_start(const struct heap_config *config)
{
    static bool prepared;
    if (!prepared && !(kinds_learn() && sentinel_create()))
        return false;
    prepared = true;

    atomic_flag_clear(&taking_hooks); /* a fork may have caught it set */
    take_start_hook();
    take_event_hook();
    take_toggle_hook();
    take_finalize_hook();
    GC_call_with_alloc_lock(reset, (void *)config);
    if (sentinel_enlist(false))
        return true;
    heap_stop();
    return false;
}

void heap_stop(void)
{
    GC_call_with_alloc_lock(reset, NULL);
}

/* A thread has a list only after a block's worth of objects, and one that runs out is gone until
 * the next. So a collection that misses it is followed by one that does not. */
void heap_lay_decoy(void)
{
    static _Thread_local bool has_list;
    int count = has_list ? 1 : DECOYS_UNTIL_LIST;
    has_list = true;
    while (count-- > 0 && GC_malloc(DECOY_BYTES)) {
    }
}

static bool collect(void)
{
    heap_lay_decoy();
    GC_word before = GC_get_gc_no();
    clear_dead_frames();
    collects_here = true;
    GC_gcollect();
    collects_here = false;
    return GC_get_gc_no() != before;
}

/* A start or event hook of the program's that calls ours is left in front, so that the program can
 * remove it again. Only a collection shows whether it does. */
static bool collect_and_mend_hooks(void)
{
    uint64_t starts = start_chain.calls, events = event_chain.calls, toggles = toggle_chain.calls;
    take_front_hooks();
    if (!collect())
        return false;

    bool start_lost = start_chain.calls == starts, event_lost = event_chain.calls == events;
    bool toggle_lost = toggle_chain.calls == toggles;
    if (start_lost)
        take_start_hook();
    if (event_lost)
        take_event_hook();
    if (toggle_lost)
        sentinel_enlist(true); /* a hook that displaced ours has dropped it */
    if (start_lost || event_lost || toggle_lost) {
        hooks_replaced++;
        collect();
    }
    return true;
}

bool heap_collect(void)
{
    if (GC_is_disabled())
        return false;
    if (!started || atomic_flag_test_and_set(&taking_hooks))
        return collect();
    bool ran = collect_and_mend_hooks();
    atomic_flag_clear(&taking_hooks);
    return ran;
}

struct heap_stats heap_stats(void)
{
    struct heap_stats stats = {.collections = sentinel_collections(),
                               .hooks_replaced = hooks_replaced};
    survey_stats(&stats);
    return stats;
}
