/* Pressure is growth in what collections leave behind. Waiting for libgc to collect would let the
 * heap ratchet up, so a step of growth is probed with a collection of our own. Each probe that
 * finds only local garbage doubles the step, so a program that just allocates a lot soon pays
 * nothing. */
#include "runtime/collection/pressure.h"

#include "base/map.h"
#include "collector/inspect.h"
#include "runtime/collection/pacing.h"
#include "runtime/libgc/libgc.h"
#include "runtime/peers/outbound.h"

enum {
    LEAST_STEP = 16 << 20,
    MOST_DOUBLINGS = 8,
};

static struct pressure {
    uint32_t epoch;    /* when the heap was last measured */
    uint64_t retained; /* by the last collection */
    uint64_t released; /* the count of entries gone by then */
    uint64_t baseline; /* what the heap is thought to need */
    unsigned doublings;
    bool probing;
} pressure;

void pressure_start(void)
{
    pressure = (struct pressure){0};
}

/* Asks every holder of an entry to collect. False if there is none. */
static bool ask_holders(void)
{
    struct map asked = {0};
    uint32_t slots = collector_slot_limit(node.collector, ITEM_ENTRY);
    for (uint32_t slot = 0; slot < slots; slot++) {
        struct item_view view;
        if (!collector_view(node.collector, (struct item){ITEM_ENTRY, slot}, &view))
            continue;
        for (uint32_t i = 0; i < view.holder_count; i++) {
            node_id holder = collector_holder(node.collector, slot, i);
            if (map_get(&asked, holder) == MAP_ABSENT && map_put(&asked, holder, 0))
                send_record(holder, &(struct record){.type = RECORD_COLLECT});
        }
    }
    bool any = asked.count > 0;
    node.counters.pressure_requests += asked.count;
    map_free(&asked);
    return any;
}

/* Some of what is retained is on its way back from the holders, so the baseline rises slowly. */
static void measure(uint64_t retained, uint64_t step)
{
    struct collector_stats stats = collector_stats(node.collector);
    uint64_t released = stats.entries_released + stats.entries_swept;
    if (retained >= pressure.baseline + step / 2) {
        pressure.baseline += (retained - pressure.baseline) / 4;
        pressure.doublings = 0;
        if (ask_holders())
            pacing_follow_next_release();
    } else {
        pressure.baseline = earlier(pressure.baseline, retained);
        if (pressure.probing && released == pressure.released)
            pressure.doublings += pressure.doublings < MOST_DOUBLINGS;
    }
    pressure.retained = retained;
    pressure.released = released;
    pressure.probing = false;
}

void pressure_check(void)
{
    uint32_t epoch = heap_epoch();
    bool has_collected = epoch != pressure.epoch;
    pressure.epoch = epoch;
    /* A busy process may never come to a collection of our own, which would see to this. */
    if (has_collected) {
        lock_lend();
        heap_keep_hooks_in_front();
        lock_take_back();
    }
    if (node.settings.cpu_budget_percent == 0)
        return;
    /* These getters take no lock. A torn reading costs at worst one needless collection. */
    uint64_t size = GC_get_heap_size();
    uint64_t used = size - earlier(size, GC_get_free_bytes());
    uint64_t step = LEAST_STEP + pressure.baseline / 2;
    if (has_collected) {
        measure(used - earlier(used, GC_get_bytes_since_gc()), step);
    } else if (!pressure.probing && used >= pressure.retained + (step << pressure.doublings) &&
               collector_stats(node.collector).entries > 0) {
        pressure.probing = true;
        pacing_hurry();
    }
}
