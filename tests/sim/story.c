#include "sim/story.h"

#include <string.h>

struct world *story_begin(uint64_t seed, uint32_t node_count, uint32_t waived_rules)
{
    FILE *log = getenv("DGC_SIM_LOG") ? stdout : NULL;
    return world_create(
        (struct world_config){.seed = seed, .waived_rules = waived_rules, .log = log}, node_count);
}

const char *story_end(struct world *w)
{
    static char violation[sizeof w->violation];
    world_settle(w);
    oracle_check_rest(w);
    memcpy(violation, w->violation, sizeof violation);
    world_destroy(w);
    return violation;
}

void assert_rule_is_needed(void (*story)(struct world *w), uint32_t node_count, enum rule rule,
                           const char *violation)
{
    struct world *w = story_begin(1, node_count, 0);
    story(w);
    assert_string_equal(story_end(w), "");

    w = story_begin(1, node_count, rule);
    story(w);
    const char *found = story_end(w);
    if (!strstr(found, violation))
        fail_msg("without the rule, expected '%s' and got '%s'", violation, found);
}

void keep_it(struct world *w, uint32_t node, const uint32_t *objects, uint32_t count,
             uint32_t parameter)
{
    (void)node, (void)count, (void)parameter;
    if (objects[0] != NOTHING)
        object_root(w, objects[0]);
}

void ignore_it(struct world *w, uint32_t node, const uint32_t *objects, uint32_t count,
               uint32_t parameter)
{
    (void)w, (void)node, (void)objects, (void)count, (void)parameter;
}

static void catch_up(struct world *w, uint32_t number)
{
    struct node *node = w->nodes.at[number];
    if (!node->collector)
        return;
    while (call_handle_next(node)) {
    }
    node_flush(node);
    if (w->oracle_due)
        oracle_check_safety(w);
}

bool deliver_one(struct world *w, uint32_t from, uint32_t to)
{
    bool delivered = network_deliver(w, channel_between(w, from, to));
    catch_up(w, to);
    return delivered;
}

static bool is_held(const struct channel *channel, uint32_t held_type)
{
    const struct packet *first = channel->first;
    return !channel->cut && first && first->kind == PACKET_MESSAGE &&
           first->message.type == held_type;
}

void deliver_all(struct world *w, uint32_t held_type)
{
    for (uint32_t node = 0; node < w->nodes.count; node++)
        catch_up(w, node);
    for (bool progress = true; progress && !has_violation(w);) {
        progress = false;
        for (uint32_t i = 0; i < w->channels.count; i++) {
            const struct channel *channel = w->channels.at[i];
            if (channel_has_work(channel) && channel != w->held && !is_held(channel, held_type)) {
                progress = deliver_one(w, channel->from, channel->to);
                catch_up(w, channel->from);
            }
        }
    }
}

void stall(struct world *w, uint32_t from, uint32_t to)
{
    network_hold(w, channel_between(w, from, to), UINT32_MAX);
}

void unstall(struct world *w)
{
    network_hold(w, NULL, 0);
}

const struct message *next_message(struct world *w, uint32_t from, uint32_t to, uint32_t type)
{
    const struct channel *channel = channel_between(w, from, to);
    assert_true(is_held(channel, type));
    return &channel->first->message;
}

void forge(struct world *w, uint32_t from, uint32_t to, const struct message *message)
{
    assert_int_equal(collector_receive(node_enter(w->nodes.at[to]), w->nodes.at[from]->id, message),
                     RECEIVE_OK);
}

void suspect(struct world *w, uint32_t object)
{
    struct node *node = w->nodes.at[object_at(w, object)->node];
    collector_suspect(node->collector, object_at(w, object)->entry);
    node_flush(node);
}

struct item_view view_of(const struct world *w, uint32_t number)
{
    const struct object *object = object_at(w, number);
    struct item item = object->exit != NOTHING ? (struct item){ITEM_EXIT, object->exit}
                                               : (struct item){ITEM_ENTRY, object->entry};
    struct item_view view;
    assert_true(collector_view(w->nodes.at[object->node]->collector, item, &view));
    return view;
}

void collect(struct world *w, uint32_t node)
{
    local_gc_collect(w->nodes.at[node]);
    local_gc_report(w->nodes.at[node]);
    catch_up(w, node);
}

uint32_t hold(struct world *w, uint32_t node, uint32_t object)
{
    uint32_t host = object_at(w, object)->node;
    call_send(w, host, node, &object, 1, keep_it, 0);
    while (deliver_one(w, host, node)) {
    }
    const u32_vec *roots = &w->nodes.at[node]->roots;
    return roots->at[roots->count - 1];
}

void refer(struct world *w, uint32_t from, uint32_t to)
{
    uint32_t node = object_at(w, from)->node;
    if (node == object_at(w, to)->node) {
        object_link(w, from, to);
        return;
    }
    uint32_t proxy = hold(w, node, to);
    object_link(w, from, proxy);
    object_unroot(w, proxy);
}

void make_ring(struct world *w, uint32_t node_count, uint32_t *objects, uint32_t length)
{
    for (uint32_t i = 0; i < length; i++)
        objects[i] = object_new(w, i % node_count);
    for (uint32_t i = 0; i < length; i++)
        refer(w, objects[i], objects[(i + 1) % length]);
    for (uint32_t i = length; i-- > 1;)
        object_unroot(w, objects[i]);
}

void call_next(struct world *w, uint32_t object, handler *handle)
{
    uint32_t proxy = object_at(w, object)->fields.at[0];
    uint32_t host = object_at(w, object_at(w, proxy)->target)->node;
    call_send(w, object_at(w, object)->node, host, &proxy, 1, handle, 0);
}

uint64_t traces_started(const struct world *w)
{
    uint64_t started = 0;
    VEC_EACH (node, &w->nodes)
        if ((*node)->collector)
            started += collector_stats((*node)->collector).traces_started;
    return started;
}
