/* The model program and its runtime: objects, roots, and messages that carry references. */
#include <string.h>

#include "sim/world.h"
#include "unit/random.h"

static struct node *node_of(const struct world *w, uint32_t object)
{
    return w->nodes.at[object_at(w, object)->node];
}

static void note_mutation(struct node *node)
{
    node->needs_collection = true;
    node_wake(node);
}

static uint32_t allocate(struct world *w, uint32_t node)
{
    append(&w->objects, (struct object){.node = node,
                                        .entry = NOTHING,
                                        .exit = NOTHING,
                                        .target = NOTHING,
                                        .false_edge = NOTHING,
                                        .live_as_of = condemnations(w)});
    append(&w->nodes.at[node]->objects, w->objects.count - 1);
    return w->objects.count - 1;
}

uint32_t object_new(struct world *w, uint32_t node)
{
    uint32_t object = allocate(w, node);
    object_root(w, object);
    return object;
}

static void remove_one(u32_vec *vec, uint32_t value)
{
    for (uint32_t i = vec->count; i-- > 0;) {
        if (vec->at[i] == value) {
            vec_swap_remove(vec, i);
            return;
        }
    }
}

void object_root(struct world *w, uint32_t object)
{
    log_event(w, object_at(w, object)->node, "roots o%u", object);
    append(&node_of(w, object)->roots, object);
    note_mutation(node_of(w, object));
}

void object_unroot(struct world *w, uint32_t object)
{
    log_event(w, object_at(w, object)->node, "unroots o%u", object);
    remove_one(&node_of(w, object)->roots, object);
    note_mutation(node_of(w, object));
}

void object_link(struct world *w, uint32_t from, uint32_t to)
{
    log_event(w, object_at(w, from)->node, "links o%u to o%u", from, to);
    append(&object_at(w, from)->fields, to);
    note_mutation(node_of(w, from));
}

void object_unlink(struct world *w, uint32_t from, uint32_t to)
{
    log_event(w, object_at(w, from)->node, "unlinks o%u from o%u", from, to);
    remove_one(&object_at(w, from)->fields, to);
    note_mutation(node_of(w, from));
}

void object_set_false_edge(struct world *w, uint32_t object, uint32_t proxy)
{
    log_event(w, object_at(w, object)->node, "gives o%u a false edge to o%d", object, (int)proxy);
    object_at(w, object)->false_edge = proxy;
    note_mutation(node_of(w, object));
}

void object_set_finalizer(struct world *w, uint32_t object, handler *finalizer)
{
    log_event(w, object_at(w, object)->node, "gives o%u a finalizer", object);
    object_at(w, object)->finalizer = finalizer;
    node_of(w, object)->has_finalizers = true;
}

void object_regain(struct world *w, uint32_t object)
{
    struct node *node = node_of(w, object);
    log_event(w, node->number, "reads a weak link to o%u", object);
    oracle_note_revival(w, &object, 1);
    object_root(w, object);
    collector_touch_all(node_enter(node));
    node_leave(node);
}

bool finalize_next(struct node *node)
{
    struct world *w = node->world;
    if (node->to_finalize.count == 0)
        return false;
    uint32_t object = node->to_finalize.at[--node->to_finalize.count];
    handler *run = object_at(w, object)->finalizer;
    log_event(w, node->number, "finalizes o%u", object);
    w->tally.finalizers_run++;
    object_at(w, object)->finalizer = NULL;
    object_root(w, object);
    run(w, node->number, &object, 1, 0);
    object_unroot(w, object);
    return true;
}

/* ---- Sending ---- */

static void set_slot(u32_vec *table, uint32_t slot, uint32_t object)
{
    while (table->count <= slot)
        append(table, NOTHING);
    table->at[slot] = object;
}

/* A pinned item for the object, or ITEM_BROKEN if memory is short. */
static struct item pin_object(struct node *node, uint32_t number)
{
    struct object *object = object_at(node->world, number);
    struct item item = {ITEM_BROKEN, NO_SLOT};
    struct collector *collector = node_enter(node);
    if (object->exit != NOTHING)
        item = (struct item){ITEM_EXIT, object->exit};
    else if (object->entry != NOTHING)
        item = (struct item){ITEM_ENTRY, object->entry};

    if (item.kind == ITEM_ENTRY)
        collector_pin(collector, item);
    else if (item.kind == ITEM_BROKEN && collector_export(collector, &item))
        object->entry = item.slot;
    node_leave(node);
    if (item.kind == ITEM_ENTRY)
        set_slot(&node->entry_objects, item.slot, number);
    return item;
}

static void describe(struct world *w, struct call *call, uint32_t i, uint32_t number, uint32_t to)
{
    const struct object *object = object_at(w, number);
    bool is_proxy = object->exit != NOTHING;
    call->objects[i] = is_proxy ? object->target : number;
    uint32_t host = object_at(w, call->objects[i])->node;
    call->forfeit[i] = object->forfeit;
    bool is_provisional =
        is_proxy && collector_is_provisional(node_of(w, number)->collector, object->exit);
    call->promised[i] = call->items[i].kind != ITEM_BROKEN && !is_provisional &&
                        (!is_proxy || proxy_is_whole(w, number)) &&
                        network_in_session(w, object->node, to) && network_in_session(w, to, host);
    log_event(w, object->node, "sends o%u to n%u", call->objects[i], to);
}

void call_send(struct world *w, uint32_t from, uint32_t to, const uint32_t *objects, uint32_t count,
               handler *handle, uint32_t parameter)
{
    struct node *node = w->nodes.at[from];
    struct call *call = calloc(1, sizeof *call);
    if (!call)
        abort();
    *call = (struct call){
        .handle = handle, .parameter = parameter, .count = count, .faults_at_send = w->faults};
    for (uint32_t i = 0; i < count; i++) {
        call->items[i] = pin_object(node, objects[i]);
        describe(w, call, i, objects[i], to);
    }

    struct collector *collector = node_enter(node);
    node_id receiver = w->nodes.at[to]->id;
    bool prepared = collector_prepare_send(collector, receiver, call->items, count, call->locators);
    if (prepared)
        collector_commit_send(collector, receiver, call->items, count, call->locators);
    for (uint32_t i = 0; i < count; i++)
        if (call->items[i].kind == ITEM_ENTRY)
            collector_unpin(collector, call->items[i]);
    node_leave(node);

    note_mutation(node);
    append(&w->calls, call);
    if (prepared)
        network_send_call(w, from, to, call);
    else
        call_discard(w, call);
}

void call_discard(struct world *w, struct call *call)
{
    for (uint32_t i = w->calls.count; i-- > 0;) {
        if (w->calls.at[i] == call) {
            vec_swap_remove(&w->calls, i);
            break;
        }
    }
    free(call);
}

/* ---- Receiving ---- */

/* False if memory is short again. The call is then offered once more, and goes on from there. */
static bool decline(struct node *node, node_id from, struct call *call)
{
    memset(call->promised, 0, sizeof call->promised);
    struct collector *collector = node_enter(node);
    while (call->declined < call->count &&
           collector_decline_reference(collector, from, &call->locators[call->declined]))
        call->declined++;
    node_leave(node);
    if (call->declined < call->count)
        return false;
    log_event(node->world, node->number, "has no memory for a call");
    call_discard(node->world, call);
    return true;
}

/* Hand-offs are short, so an outage that comes at random would seldom meet one. */
static void doubt_hosts(const struct node *node, const struct call *call)
{
    struct world *w = node->world;
    for (uint32_t i = 0; i < call->count; i++)
        if (call->items[i].kind == ITEM_PENDING && random_percent(&w->random, 30))
            network_false_alarm(w, node->number, object_at(w, call->objects[i])->node);
}

bool call_arrive(struct node *node, uint32_t from, struct call *call)
{
    if (call->found_no_memory)
        return decline(node, node->world->nodes.at[from]->id, call);
    bool received = collector_receive_references(node_enter(node), node->world->nodes.at[from]->id,
                                                 call->locators, call->count, call->items);
    node_leave(node);
    if (received)
        append(&node->inbox, call);
    else
        call->found_no_memory = random_percent(&node->world->random, 50);
    if (received && node->world->disturbed)
        doubt_hosts(node, call);
    node->inbox_may_be_ready = true;
    return received;
}

static uint32_t proxy_for(struct node *node, const struct call *call, uint32_t i)
{
    struct world *w = node->world;
    uint32_t slot = call->items[i].slot;
    if (slot < node->exit_proxies.count && node->exit_proxies.at[slot] != NOTHING)
        return node->exit_proxies.at[slot];
    uint32_t proxy = allocate(w, node->number);
    object_at(w, proxy)->exit = slot;
    object_at(w, proxy)->target = call->objects[i];
    object_at(w, proxy)->id = call->locators[i].object;
    set_slot(&node->exit_proxies, slot, proxy);
    collector_proxy_made(node->collector, slot);
    log_event(w, node->number, "makes o%u a proxy for o%u", proxy, call->objects[i]);
    return proxy;
}

static void note_promise(const struct world *w, struct object *proxy, const struct call *call,
                         uint32_t i)
{
    proxy->came_provisional = true;
    if (call->promised[i] && call->faults_at_send == w->faults) {
        proxy->promised = true;
        proxy->faults_at_send = w->faults;
    }
}

static uint32_t take_in_hand(struct node *node, const struct call *call, uint32_t i)
{
    struct world *w = node->world;
    struct item item = call->items[i];
    if (item.kind == ITEM_BROKEN) {
        if (call->promised[i] && call->faults_at_send == w->faults)
            violate(w, "o%u arrived broken at n%u with no fault", call->objects[i], node->number);
        return NOTHING;
    }
    bool is_home = item.kind == ITEM_ENTRY;
    uint32_t object = is_home ? node->entry_objects.at[item.slot] : proxy_for(node, call, i);
    if ((is_home ? object : object_at(w, object)->target) != call->objects[i])
        violate(w, "a reference to o%u became one to another object", call->objects[i]);
    if (call->came_provisional[i] && w->faults == 0 && !w->disturbed)
        violate(w, "o%u arrived provisional at n%u with no fault", call->objects[i], node->number);
    if (!is_home && call->came_provisional[i])
        note_promise(w, object_at(w, object), call, i);
    if (call->forfeit[i])
        oracle_note_revival(w, &object, 1);
    object_root(w, object);
    return object;
}

static bool is_ready(struct node *node, struct call *call)
{
    bool ready = true;
    struct collector *collector = node_enter(node);
    for (uint32_t i = 0; i < call->count; i++) {
        struct item *item = &call->items[i];
        ready &= collector_settle(collector, item);
        call->came_provisional[i] |=
            item->kind == ITEM_EXIT && collector_is_provisional(collector, item->slot);
    }
    node_leave(node);
    return ready;
}

static void handle(struct node *node, struct call *call)
{
    struct world *w = node->world;
    uint32_t objects[MOST_ARGUMENTS], count = call->count;
    log_event(w, node->number, "handles a call");
    for (uint32_t i = 0; i < count; i++)
        objects[i] = take_in_hand(node, call, i);
    struct collector *collector = node_enter(node);
    for (uint32_t i = 0; i < count; i++)
        collector_unpin(collector, call->items[i]);
    node_leave(node);

    handler *run = call->handle;
    uint32_t parameter = call->parameter;
    call_discard(w, call);

    /* After a fault nothing was promised, but what the program does get must be safe. */
    if (w->faults > 0)
        oracle_check_safety(w);
    run(w, node->number, objects, count, parameter);
    for (uint32_t i = 0; i < count; i++)
        if (objects[i] != NOTHING)
            object_unroot(w, objects[i]);
}

bool call_handle_next(struct node *node)
{
    for (uint32_t i = 0; i < node->inbox.count; i++) {
        struct call *call = node->inbox.at[i];
        if (!is_ready(node, call))
            continue;
        memmove(&node->inbox.at[i], &node->inbox.at[i + 1],
                (--node->inbox.count - i) * sizeof *node->inbox.at);
        handle(node, call);
        return true;
    }
    node->inbox_may_be_ready = false;
    return false;
}
