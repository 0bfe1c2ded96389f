#include "sim/random_program.h"

#include "unit/random.h"

enum {
    USUAL_RING_NODES = 6,
    MOST_CALL_DEPTH = 3,
    MOST_WALK_STEPS = 4,
    MOST_SPINS = 40,
};

uint32_t random_node(struct world *w, uint32_t except)
{
    for (int attempt = 0; attempt < 16; attempt++) {
        uint32_t node = random_below(&w->random, w->nodes.count);
        if (node != except && is_up(w, node))
            return node;
    }
    return NOTHING;
}

static uint32_t random_element(struct world *w, const u32_vec *vec)
{
    return vec->count ? vec->at[random_below(&w->random, vec->count)] : NOTHING;
}

static bool is_proxy(const struct world *w, uint32_t object)
{
    return object != NOTHING && object_at(w, object)->exit != NOTHING;
}

static bool has_fields(const struct world *w, uint32_t object)
{
    return object != NOTHING && !is_proxy(w, object);
}

static uint32_t host_of(const struct world *w, uint32_t proxy)
{
    return object_at(w, object_at(w, proxy)->target)->node;
}

/* Follows fields at random, and stops early with the given chance. */
static uint32_t wander(struct world *w, uint32_t object, uint32_t stop_percent)
{
    for (int step = 0; step < MOST_WALK_STEPS && object != NOTHING; step++) {
        uint32_t next = random_element(w, &object_at(w, object)->fields);
        if (next == NOTHING || random_percent(&w->random, stop_percent))
            break;
        object = next;
    }
    return object;
}

static uint32_t random_root(struct world *w, uint32_t node)
{
    return random_element(w, &w->nodes.at[node]->roots);
}

static uint32_t random_reachable(struct world *w, uint32_t node)
{
    return wander(w, random_root(w, node), 50);
}

static void link_if_possible(struct world *w, uint32_t from, uint32_t to)
{
    if (has_fields(w, from) && to != NOTHING)
        object_link(w, from, to);
}

static void unlink_a_field(struct world *w, uint32_t object)
{
    uint32_t field = object == NOTHING ? NOTHING : random_element(w, &object_at(w, object)->fields);
    if (field != NOTHING)
        object_unlink(w, object, field);
}

/* ---- Handlers ---- */

static void keep_all(struct world *w, uint32_t node, const uint32_t *objects, uint32_t count,
                     uint32_t parameter)
{
    (void)node, (void)parameter;
    for (uint32_t i = 0; i < count; i++)
        if (objects[i] != NOTHING)
            object_root(w, objects[i]);
}

static void keep_something_behind(struct world *w, uint32_t node, const uint32_t *objects,
                                  uint32_t count, uint32_t parameter)
{
    (void)count;
    keep_all(w, node, (uint32_t[]){wander(w, objects[0], 20)}, 1, parameter);
}

/* Passes the call on at once, so that the only root is nearly always in flight. */
static void spin(struct world *w, uint32_t node, const uint32_t *objects, uint32_t count,
                 uint32_t remaining)
{
    uint32_t proxy = wander(w, objects[0], 0);
    if (remaining > 0 && is_proxy(w, proxy))
        call_send(w, node, host_of(w, proxy), &proxy, 1, spin, remaining - 1);
    else
        keep_all(w, node, objects, count, 0);
}

static void store_in_target(struct world *w, uint32_t node, const uint32_t *objects, uint32_t count,
                            uint32_t parameter)
{
    (void)node, (void)count, (void)parameter;
    link_if_possible(w, objects[0], objects[1]);
}

static handler do_anything;

static void call_through(struct world *w, uint32_t node, uint32_t proxy, uint32_t argument,
                         uint32_t depth)
{
    if (is_proxy(w, proxy))
        call_send(w, node, host_of(w, proxy), (uint32_t[]){proxy, argument},
                  argument == NOTHING ? 1 : 2, do_anything, depth);
}

static void do_anything(struct world *w, uint32_t node, const uint32_t *objects, uint32_t count,
                        uint32_t depth)
{
    uint32_t inside = wander(w, objects[0], 50), argument = count > 1 ? objects[1] : NOTHING;
    switch (random_below(&w->random, 8)) {
    case 0:
    case 1:
        link_if_possible(w, inside, argument);
        break;
    case 2:
        unlink_a_field(w, inside);
        break;
    case 3:
        keep_all(w, node, &inside, 1, 0);
        break;
    case 4:
        link_if_possible(w, random_reachable(w, node), inside);
        break;
    case 5:
        link_if_possible(w, inside, random_reachable(w, node));
        break;
    case 6:
        if (depth < MOST_CALL_DEPTH)
            call_through(w, node, wander(w, inside, 0), argument, depth + 1);
        break;
    default:
        break; /* a call that changes nothing */
    }
}

static void give(struct world *w, uint32_t node, uint32_t object)
{
    uint32_t receiver = random_node(w, node);
    if (object != NOTHING && receiver != NOTHING)
        call_send(w, node, receiver, &object, 1, keep_all, 0);
}

static void finalize(struct world *w, uint32_t node, const uint32_t *objects, uint32_t count,
                     uint32_t parameter)
{
    switch (random_below(&w->random, 4)) {
    case 0:
        call_through(w, node, wander(w, objects[0], 0), wander(w, objects[0], 50), 0);
        break;
    case 1:
        give(w, node, wander(w, objects[0], 30));
        break;
    case 2:
        keep_something_behind(w, node, objects, count, parameter);
        break;
    default:
        do_anything(w, node, objects, count, 0);
    }
}

/* Gets the ring's first object and its latest, and adds one. */
static void extend_ring(struct world *w, uint32_t node, const uint32_t *objects, uint32_t count,
                        uint32_t remaining)
{
    (void)count;
    uint32_t first = objects[0], added = object_new(w, node), next = random_node(w, node);
    link_if_possible(w, added, objects[1]);
    if (random_percent(&w->random, 25))
        link_if_possible(w, added, random_reachable(w, node));
    if (random_percent(&w->random, 15))
        link_if_possible(w, added, first);

    if (first != NOTHING && remaining > 0 && next != NOTHING)
        call_send(w, node, next, (uint32_t[]){first, added}, 2, extend_ring, remaining - 1);
    else if (is_proxy(w, first))
        call_send(w, node, host_of(w, first), (uint32_t[]){first, added}, 2, store_in_target, 0);
    else
        link_if_possible(w, first, added);
    if (random_percent(&w->random, 90))
        object_unroot(w, added);
}

/* ---- Actions ---- */

/* Gives up a root for one that is further on, on another node. */
static void move_root(struct world *w, uint32_t node, handler *handle)
{
    uint32_t root = random_root(w, node), proxy = wander(w, root, 0);
    if (!is_proxy(w, proxy))
        return;
    call_send(w, node, host_of(w, proxy), &proxy, 1, handle, random_below(&w->random, MOST_SPINS));
    object_unroot(w, root);
}

static void build_ring(struct world *w, uint32_t node)
{
    uint32_t first = object_new(w, node), next = random_node(w, node);
    uint32_t most_nodes = random_percent(&w->random, 10) ? w->nodes.count : USUAL_RING_NODES;
    if (next != NOTHING)
        call_send(w, node, next, (uint32_t[]){first, first}, 2, extend_ring,
                  random_below(&w->random, most_nodes - 1));
    if (random_percent(&w->random, 30))
        object_unroot(w, first);
}

static uint32_t any_object(struct world *w, uint32_t node)
{
    return random_element(w, &w->nodes.at[node]->objects);
}

/* Registering one touches nothing that the collector sees, so any object may get one. */
static void add_finalizer(struct world *w, uint32_t object)
{
    if (has_fields(w, object))
        object_set_finalizer(w, object, finalize);
}

static void read_weak_link(struct world *w, uint32_t node, uint32_t object)
{
    if (object == NOTHING)
        return;
    object_regain(w, object);
    do_anything(w, node, &object, 1, 0);
    if (random_percent(&w->random, 60))
        object_unroot(w, object);
}

static void set_false_edge(struct world *w, uint32_t from, uint32_t to)
{
    if (has_fields(w, from))
        object_set_false_edge(w, from, is_proxy(w, to) ? to : NOTHING);
}

void random_program_act(struct world *w, uint32_t node, enum action action)
{
    uint32_t root = random_root(w, node), object = random_reachable(w, node);
    switch (action) {
    case ACTION_ALLOCATE:
        root = object_new(w, node);
        link_if_possible(w, root, object);
        break;
    case ACTION_LINK:
        link_if_possible(w, object, random_reachable(w, node));
        break;
    case ACTION_UNLINK:
        unlink_a_field(w, object);
        break;
    case ACTION_ROOT:
        keep_all(w, node, &object, 1, 0);
        break;
    case ACTION_GIVE:
        give(w, node, object);
        break;
    case ACTION_CALL:
        call_through(w, node, wander(w, root, 0), random_percent(&w->random, 70) ? object : NOTHING,
                     0);
        break;
    case ACTION_BUILD_RING:
        build_ring(w, node);
        break;
    case ACTION_MOVE_ROOT:
        move_root(w, node, keep_something_behind);
        break;
    case ACTION_SPIN_ROOT:
        move_root(w, node, spin);
        break;
    case ACTION_ADD_FINALIZER:
        add_finalizer(w, object);
        add_finalizer(w, any_object(w, node));
        break;
    case ACTION_READ_WEAK_LINK:
        read_weak_link(w, node, any_object(w, node));
        break;
    case ACTION_SET_FALSE_EDGE:
        set_false_edge(w, root, wander(w, random_root(w, node), 0));
        break;
    default:
        if (action == ACTION_PASS_ROOT)
            give(w, node, wander(w, root, 30));
        if (root != NOTHING)
            object_unroot(w, root);
    }
}
