/* Brute force: one search of the model and one of the summary for each entry. */
#include <stdlib.h>
#include <string.h>

#include "heap/sentinel.h"
#include "unit/heap_world.h"

static uint32_t search_number;

/* Where arguments go on the stack, the address would stay there and pass for a root. */
__attribute__((noinline)) static bool compare_entry(uint32_t slot)
{
    return heap_entry_holds(slot, world.objects.at[world.entries.at[slot]].pointer);
}

static bool is_still_entry(uint32_t slot)
{
    bool holds = compare_entry(slot);
    clear_dead_frames();
    return holds;
}

static bool is_opaque(const struct object *object)
{
    return object->flavour == UNKNOWN || object->flavour == GCJ_PROCEDURE;
}

static void *zeroed(size_t count, size_t size)
{
    void *block = calloc(count + 1, size);
    if (!block)
        abort();
    return block;
}

/* Sets reached[slot] for each unrooted exit that the object reaches through unrooted objects. */
static void search_model(uint32_t start, uint32_t *stack, bool *reached)
{
    uint32_t depth = 0;
    search_number++;
    for (stack[depth++] = start; depth;) {
        struct object *object = &world.objects.at[stack[--depth]];
        if (object->rooted || object->seen == search_number)
            continue;
        object->seen = search_number;
        if (object->flavour == PROXY)
            reached[object->exit_slot] = true;
        for (uint32_t slot = 0; is_opaque(object) && slot < world.exits.count; slot++)
            reached[slot] |= !world.objects.at[world.exits.at[slot]].rooted;
        VEC_EACH (target, &object->targets)
            stack[depth++] = *target;
    }
}

/* Edges lead upwards, so one pass does it. */
static void search_summary(const struct summary *summary, uint32_t start, bool *on_path,
                           bool *reached)
{
    uint32_t count = summary_vertex_count(summary);
    memset(on_path, 0, count);
    on_path[start] = true;
    for (uint32_t vertex = start; vertex < count; vertex++) {
        if (!on_path[vertex])
            continue;
        for (uint32_t i = summary->first_edge[vertex]; i < summary->first_edge[vertex + 1]; i++)
            on_path[summary->edges[i]] = true;
        if (vertex >= count - summary->exit_count && summary->slots[vertex] != NO_SLOT)
            reached[summary->slots[vertex]] = true;
    }
}

static const char *judge_vertex(const struct summary *summary, uint32_t vertex, uint32_t *last_from)
{
    uint32_t count = summary_vertex_count(summary), slot = summary->slots[vertex];
    uint32_t begin = summary->first_edge[vertex], end = summary->first_edge[vertex + 1];
    bool is_entry = vertex < summary->entry_count, is_exit = vertex >= count - summary->exit_count;

    if (is_entry ? slot >= world.entries.count
                 : slot != NO_SLOT && (!is_exit || slot >= world.exits.count))
        return "a slot is out of range";
    if (!is_entry && (!last_from[vertex] || (begin == end) != is_exit))
        return "a hub or exit is not on a path from an entry to an exit";
    for (uint32_t i = begin; i < end; i++) {
        uint32_t target = summary->edges[i];
        if (target <= vertex || target < summary->entry_count || target >= count)
            return "an edge leads the wrong way";
        if (last_from[target] == vertex + 1)
            return "an edge is repeated";
        last_from[target] = vertex + 1;
    }
    return NULL;
}

static const char *judge_form(const struct summary *summary)
{
    uint32_t count = summary_vertex_count(summary);
    uint32_t *last_from = zeroed(count, sizeof *last_from);
    const char *fault = NULL;
    for (uint32_t vertex = 0; vertex < count && !fault; vertex++)
        fault = judge_vertex(summary, vertex, last_from);
    free(last_from);

    if (!fault && summary->opaque_hub != NO_VERTEX &&
        summary->opaque_hub - summary->entry_count >= summary->hub_count)
        fault = "the opaque hub is no hub";
    if (!fault && summary->first_edge[count] > world.edge_count + world.exits.count + count)
        fault = "the summary is larger than the heap";
    return fault;
}

struct scratch {
    uint32_t *stack;
    bool *on_path;                              /* by vertex */
    bool *not_isolated, *in_model, *in_summary; /* by exit slot */
};

static const char *judge_entry(const struct summary *summary, uint32_t vertex,
                               const struct scratch *scratch)
{
    memset(scratch->in_model, 0, world.exits.count);
    memset(scratch->in_summary, 0, world.exits.count);
    search_model(world.entries.at[summary->slots[vertex]], scratch->stack, scratch->in_model);
    search_summary(summary, vertex, scratch->on_path, scratch->in_summary);
    for (uint32_t slot = 0; slot < world.exits.count; slot++) {
        bool expected = scratch->in_model[slot] && !scratch->not_isolated[slot];
        if (expected != scratch->in_summary[slot])
            return expected ? "a path is missing" : "a path is false";
        world.paths += expected;
    }
    return NULL;
}

static const char *judge_paths(const struct summary *summary, const struct scratch *scratch)
{
    for (uint32_t i = 0; i < world.objects.count; i++) {
        const struct object *object = &world.objects.at[i];
        if (object->flavour == ORDERED_FINALIZER || object->flavour == UNORDERED_FINALIZER) {
            if (object->survived) /* so it was queued in this collection, unless it is rooted */
                search_model(i, scratch->stack, scratch->not_isolated);
        } else if (object->flavour == PROXY && !object->survived) {
            scratch->not_isolated[object->exit_slot] = true;
        }
    }

    uint32_t vertex = 0;
    for (uint32_t slot = 0; slot < world.entries.count; slot++) {
        const struct object *ref = &world.objects.at[world.entries.at[slot]];
        bool isolated = !ref->rooted && is_still_entry(slot);
        bool listed = vertex < summary->entry_count && summary->slots[vertex] == slot;
        if (isolated != listed)
            return isolated ? "an isolated entry is missing" : "a listed entry is not isolated";
        const char *fault = listed ? judge_entry(summary, vertex++, scratch) : NULL;
        if (fault)
            return fault;
    }
    return vertex == summary->entry_count ? NULL : "an entry is repeated";
}

/* Whether the test holds for all that the objects on the stack reach. Frees the stack. */
static bool holds_for_all_reached(uint32_t *stack, uint32_t depth,
                                  bool (*test)(const struct object *object))
{
    bool holds = true;
    for (search_number++; depth;) {
        struct object *object = &world.objects.at[stack[--depth]];
        if (object->seen == search_number)
            continue;
        object->seen = search_number;
        holds &= test(object);
        VEC_EACH (target, &object->targets)
            stack[depth++] = *target;
    }
    free(stack);
    return holds;
}

static bool is_rooted(const struct object *object)
{
    return object->rooted;
}

static bool has_survived(const struct object *object)
{
    return object->survived;
}

/* The rest of the judge relies on libgc's marks, which must at least cover the model's roots. */
static bool roots_are_marked(void)
{
    uint32_t *stack =
        zeroed(world.edge_count + world.roots.count + world.toggles.count, sizeof *stack);
    uint32_t depth = 0;
    VEC_EACH (root, &world.roots)
        stack[depth++] = *root;
    VEC_EACH (toggle, &world.toggles)
        stack[depth++] = *toggle;
    return holds_for_all_reached(stack, depth, is_rooted);
}

const char *judge_summary(const struct summary *summary)
{
    const char *fault = roots_are_marked() ? judge_form(summary) : "a root was overlooked";
    if (fault)
        return fault;
    struct scratch scratch = {
        .stack = zeroed(world.edge_count, sizeof(uint32_t)),
        .on_path = zeroed(summary_vertex_count(summary), sizeof(bool)),
        .not_isolated = zeroed(world.exits.count, sizeof(bool)),
        .in_model = zeroed(world.exits.count, sizeof(bool)),
        .in_summary = zeroed(world.exits.count, sizeof(bool)),
    };
    fault = judge_paths(summary, &scratch);
    free(scratch.stack);
    free(scratch.on_path);
    free(scratch.not_isolated);
    free(scratch.in_model);
    free(scratch.in_summary);
    return fault;
}

bool entries_are_intact(void)
{
    uint32_t *stack = zeroed(world.edge_count + world.entries.count, sizeof *stack);
    uint32_t depth = 0;
    for (uint32_t slot = 0; slot < world.entries.count; slot++)
        if (is_still_entry(slot))
            stack[depth++] = world.entries.at[slot];
    return holds_for_all_reached(stack, depth, has_survived);
}

struct summary *expect_summary(void)
{
    assert_true(heap_collect());
    assert_true(entries_are_intact());
    struct summary *summary = heap_take_summary();
    assert_non_null(summary);
    assert_int_equal(summary->epoch, heap_epoch());
    const char *fault = judge_summary(summary);
    if (fault)
        fail_msg("%s", fault);
    return summary;
}
