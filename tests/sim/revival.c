/* What the oracle promises a program that revives garbage, by a finalizer or a weak link.
 *
 * A trace may have condemned that garbage already, so the proxies in it are forfeit: their objects
 * may go, unless other references keep them. Whatever the program gets through a forfeit proxy is
 * revived in its turn. Once the world is at rest, a proxy whose object has stayed is whole again.
 */
#include "collector/inspect.h"
#include "sim/world.h"

void oracle_note_revival(struct world *w, const uint32_t *objects, uint32_t count)
{
    oracle_check_safety(w);
    uint32_t live = w->last_mark++;
    bool any_garbage = false;
    for (uint32_t i = 0; i < count; i++)
        append(&w->stack, objects[i]);
    while (w->stack.count > 0) {
        struct object *object = object_at(w, w->stack.at[--w->stack.count]);
        if (object->mark >= live)
            continue;
        object->mark = w->last_mark;
        any_garbage = true;
        object->forfeit = object->exit != NOTHING;
        if (object->forfeit)
            append(&w->stack, object->target);
        VEC_EACH (field, &object->fields)
            append(&w->stack, *field);
    }
    w->tally.revivals += any_garbage;
}

/* An object that has gone by reference listing alone was never condemned, so its finalizer is
 * promised every reference that it has. */
static bool is_promised_all(const struct world *w, uint32_t object)
{
    return object_at(w, object)->live_as_of == condemnations(w);
}

/* Without this, a sweep that came too soon for a finalizer would be its own excuse. */
void oracle_foresee_finalizers(struct node *node)
{
    u32_vec due = {0};
    node->has_new_garbage = false;
    node->unreachable.count = 0;
    local_gc_foresee(node, &due);
    VEC_EACH (object, &due)
        if (is_promised_all(node->world, *object))
            append(&node->unreachable, *object);
    vec_free(&due);
}

void oracle_note_finalizable(struct world *w, const u32_vec *objects)
{
    VEC_EACH (object, objects) {
        if (!is_promised_all(w, *object)) {
            oracle_note_revival(w, objects->at, objects->count);
            return;
        }
    }
}

static bool dangles(const struct world *w, const struct object *proxy)
{
    const struct node *host = w->nodes.at[object_at(w, proxy->target)->node];
    return !host->collector ||
           collector_exit_host(w->nodes.at[proxy->node]->collector, proxy->exit) == NO_NODE ||
           collector_find(host->collector, host->id, proxy->id).kind != ITEM_ENTRY;
}

void oracle_settle_forfeits(struct world *w)
{
    VEC_EACH (node, &w->nodes) {
        VEC_EACH (number, &(*node)->objects) {
            struct object *object = object_at(w, *number);
            if (object->exit != NOTHING && (object->forfeit || object->mark != w->last_mark))
                object->forfeit = dangles(w, object);
        }
    }
}
