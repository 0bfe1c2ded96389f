/* Heaps that a seed describes. */
#include "unit/heap_world.h"
#include "unit/random.h"

void add_random_heap(uint64_t seed)
{
    uint32_t size = 2 + random_below(&seed, 300), degree_tenths = 5 + random_below(&seed, 25);
    bool has_opaque = random_percent(&seed, 15);

    for (uint32_t i = 0; i < size; i++) {
        uint32_t roll = random_below(&seed, 100);
        if (roll < 15 || i == 0)
            add_entry();
        else if (roll < 35)
            add_exit();
        else if (roll < 37 && has_opaque)
            add_object(roll % 2 ? UNKNOWN : GCJ_PROCEDURE);
        else if (roll < 42)
            add_object(DATA);
        else
            add_object(roll == 99 ? FINALIZED : (enum flavour)random_below(&seed, FINALIZED));
    }
    for (uint32_t i = 0; i < size * degree_tenths / 10; i++) {
        uint32_t from = random_below(&seed, size), to = random_below(&seed, size);
        if (world.objects.at[from].flavour < DATA)
            add_edge(from, to);
    }
    for (uint32_t i = random_below(&seed, 3); i > 0; i--)
        add_root(random_below(&seed, size));
    for (uint32_t i = random_below(&seed, 3); i > 0; i--)
        add_toggle(random_below(&seed, size));
    for (uint32_t i = random_below(&seed, 3); i > 0; i--) {
        uint32_t doomed = add_object(i % 2 ? ORDERED_FINALIZER : UNORDERED_FINALIZER);
        uint32_t own = add_object(PLAIN);
        add_edge(doomed, own);
        add_edge(own, random_below(&seed, size));
    }
}

static void judge_collection(uint64_t seed)
{
    heap_outdate_summary();
    assert_true(heap_collect());
    struct summary *summary = heap_take_summary();
    const char *fault = !entries_are_intact()    ? "an object was lost"
                        : world.late_root_pushes ? "the root hook ran with the world running"
                        : !summary               ? "there is no summary"
                                                 : judge_summary(summary);
    summary_free(summary);
    if (fault)
        fail_msg("seed %u: %s", (unsigned)seed, fault);
}

void judge_seed(uint64_t seed)
{
    judge_collection(seed);

    VEC_EACH (object, &world.objects)
        if (object->flavour == ORDERED_FINALIZER || object->flavour == UNORDERED_FINALIZER)
            object->flavour = object->rooted ? object->flavour : PLAIN; /* it has had its turn */
    world_drop_roots();
    heap_release_entry(0);
    judge_collection(seed);
}
