#include "fuzz/cluster.h"

#include "collector/network/protocol.h"
#include "fuzz/target.h"
#include "sim/invariants.h"

enum {
    MOST_QUEUED = 256,
    RETRY_MS = 4,
    PATIENCE_MS = 64,
};

uint64_t fuzzed_paths[PATH_COUNT];

/* The cluster's own allocations must not use up a failure that is meant for a collector. */
#define WITH_MEMORY(allocation)                                                                    \
    do {                                                                                           \
        uint64_t countdown = mem_fail_nth(0);                                                      \
        REQUIRE(allocation);                                                                       \
        mem_fail_nth(countdown);                                                                   \
    } while (0)

/* ---- The network ---- */

static struct packet packet_copy(const struct packet *packet)
{
    struct packet copy = *packet;
    struct message *message = &copy.message;
    message->traces = exact_copy(message->traces, message->trace_count * sizeof *message->traces);
    message->words = exact_copy(message->words, message->word_count * sizeof *message->words);
    return copy;
}

static void packet_free(struct packet *packet)
{
    free((void *)packet->message.traces);
    free((void *)packet->message.words);
}

bool cluster_post(struct cluster *cluster, const struct packet *packet)
{
    if (packet->to > MEMBER_COUNT)
        return true;
    struct member *member = &cluster->members[packet->to - 1];
    if (member->inbox.count == MOST_QUEUED)
        return false;
    WITH_MEMORY(vec_push(&member->inbox, packet_copy(packet)));
    return true;
}

static struct packet take_packet(struct member *member, uint32_t place)
{
    struct packet packet = member->inbox.at[place];
    memmove(&member->inbox.at[place], &member->inbox.at[place + 1],
            (--member->inbox.count - place) * sizeof packet);
    return packet;
}

void member_receive(struct member *member, const struct packet *packet)
{
    struct packet copy = packet_copy(packet);
    struct item item;
    if (copy.message.type != 0)
        collector_receive(member->collector, copy.from, &copy.message);
    else if (collector_receive_references(member->collector, copy.from, &copy.locator, 1, &item))
        WITH_MEMORY(vec_push(&member->pinned, item));
    packet_free(&copy);
}

void member_deliver(struct member *member, uint32_t place)
{
    if (place >= member->inbox.count)
        return;
    struct packet packet = take_packet(member, place);
    member_receive(member, &packet);
    packet_free(&packet);
}

void member_lose(struct member *member, uint32_t place)
{
    if (place >= member->inbox.count)
        return;
    struct packet packet = take_packet(member, place);
    packet_free(&packet);
}

void member_give_up(struct member *member, node_id peer)
{
    for (uint32_t place = member->inbox.count; place-- > 0;)
        if (member->inbox.at[place].from == peer)
            member_lose(member, place);
    collector_peer_failed(member->collector, peer);
}

/* ---- The host ---- */

static bool watch(void *context, node_id node)
{
    const struct member *member = context;
    REQUIRE(node != NO_NODE && node != member->id);
    return true;
}

static bool send_message(void *context, node_id to, const struct message *message)
{
    struct member *member = context;
    struct cluster *cluster = member->cluster;
    watch(member, to);
    REQUIRE(message_addressee(message, member->id, to) != TO_NOBODY);

    struct packet packet = {.from = member->id, .to = to, .message = *message};
    struct packet *oldest = &cluster->history[cluster->history_count++ % HISTORY_LENGTH];
    packet_free(oldest);
    *oldest = packet_copy(&packet);
    return cluster_post(cluster, &packet);
}

static uint64_t features(void *context, node_id node)
{
    const struct member *member = context;
    return node != NO_NODE && node != member->id ? FEATURE_SEARCH : 0;
}

static void release_entry(void *context, uint32_t slot)
{
    struct member *member = context;
    REQUIRE(slot >= MOST_SLOTS || member->entries & slot_bit(slot));
    VEC_EACH (item, &member->pinned)
        REQUIRE(item->kind != ITEM_ENTRY || item->slot != slot);
    member->entries &= ~slot_bit(slot);
}

static void ignore(void *context)
{
    (void)context;
}

static uint32_t epoch(void *context)
{
    const struct member *member = context;
    return member->epoch;
}

void cluster_start(struct cluster *cluster, bool searches)
{
    *cluster = (struct cluster){0};
    for (uint32_t i = 0; i < MEMBER_COUNT; i++) {
        struct member *member = &cluster->members[i];
        struct collector_config config = {.self = i + 1,
                                          .tracing = true,
                                          .retry_ms = RETRY_MS,
                                          .patience_ms = PATIENCE_MS,
                                          .least_tallied = i,
                                          .features = i | (searches ? FEATURE_SEARCH : 0)};
        struct collector_host host = {.context = member,
                                      .send = send_message,
                                      .watch = watch,
                                      .features = features,
                                      .release_entry = release_entry,
                                      .listing_settled = ignore,
                                      .summary_outdated = ignore,
                                      .epoch = epoch};
        *member = (struct member){
            .cluster = cluster, .id = config.self, .collector = collector_create(&config, &host)};
        REQUIRE(member->collector);
    }
}

void cluster_stop(struct cluster *cluster)
{
    mem_fail_nth(0);
    for (uint32_t i = 0; i < MEMBER_COUNT; i++) {
        struct member *member = &cluster->members[i];
        for (int path = 0; path < PATH_COUNT; path++)
            fuzzed_paths[path] += collector_path_count(member->collector, (enum path)path);
        collector_destroy(member->collector);
        VEC_EACH (packet, &member->inbox)
            packet_free(packet);
        vec_free(&member->inbox);
        vec_free(&member->pinned);
    }
    for (uint32_t i = 0; i < HISTORY_LENGTH; i++)
        packet_free(&cluster->history[i]);
}

void member_flush(struct member *member, uint32_t effort)
{
    uint64_t now = member->cluster->now;
    uint64_t next = collector_flush(member->collector, now, effort);
    REQUIRE(next > now || effort != ANY_EFFORT); /* or its host would spin */
    const char *invariant = broken_invariant(member->collector);
    if (invariant)
        finding(__FILE__, __LINE__, invariant);
}

/* ---- The mutator ---- */

void member_export(struct member *member)
{
    struct item entry;
    if (!collector_export(member->collector, &entry))
        return;
    member->entries |= slot_bit(entry.slot);
    WITH_MEMORY(vec_push(&member->pinned, entry));
}

void member_send(struct member *member, node_id to, struct item item)
{
    struct packet packet = {.from = member->id, .to = to};
    if (collector_prepare_send(member->collector, to, &item, 1, &packet.locator) &&
        cluster_post(member->cluster, &packet))
        collector_commit_send(member->collector, to, &item, 1, &packet.locator);
}

void member_let_go(struct member *member, uint32_t place)
{
    struct item item = member->pinned.at[place];
    vec_swap_remove(&member->pinned, place);
    collector_settle(member->collector, &item);
    if (item.kind == ITEM_EXIT && slot_bit(item.slot) & ~member->proxies) {
        member->proxies |= slot_bit(item.slot);
        collector_proxy_made(member->collector, item.slot);
    }
    collector_unpin(member->collector, item);
}

static uint32_t count_slots(uint32_t slots)
{
    return (uint32_t)__builtin_popcount(slots);
}

static uint32_t first_slot(uint32_t slots)
{
    return (uint32_t)__builtin_ctz(slots);
}

struct builder {
    struct summary *summary;
    uint32_t exits;
    uint32_t vertex_count, edge_count;
};

static void add_vertex(struct builder *builder, uint32_t slot, bool reaches_hub, uint32_t exits)
{
    struct summary *summary = builder->summary;
    if (reaches_hub)
        summary->edges[builder->edge_count++] = summary->entry_count;
    for (exits &= builder->exits; exits != 0; exits &= exits - 1)
        summary->edges[builder->edge_count++] =
            summary->entry_count + summary->hub_count +
            count_slots(builder->exits & (slot_bit(first_slot(exits)) - 1));
    summary->slots[builder->vertex_count++] = slot;
    summary->first_edge[builder->vertex_count] = builder->edge_count;
}

static struct summary *summary_create(uint32_t entries, uint32_t hubs, uint32_t exits)
{
    struct summary *summary;
    WITH_MEMORY(summary = mem_zeroed(1, sizeof *summary));
    *summary = (struct summary){
        .entry_count = entries, .hub_count = hubs, .exit_count = exits, .opaque_hub = NO_VERTEX};
    size_t vertices = summary_vertex_count(summary);
    WITH_MEMORY((summary->slots = mem_zeroed(vertices, sizeof(uint32_t))) &&
                (summary->first_edge = mem_zeroed(vertices + 1, sizeof(uint32_t))) &&
                (summary->edges = mem_zeroed(vertices * vertices, sizeof(uint32_t))));
    return summary;
}

void member_collect(struct member *member, const struct heap_shape *shape)
{
    uint32_t entries = member->entries & ~shape->rooted_entries;
    uint32_t exits = member->proxies & ~shape->rooted_exits;
    bool has_hub = (entries & shape->hub_entries) && (exits & shape->hub_exits);
    struct builder builder = {.summary =
                                  summary_create(count_slots(entries), has_hub, count_slots(exits)),
                              .exits = exits};
    for (; entries != 0; entries &= entries - 1) {
        uint32_t slot = first_slot(entries);
        add_vertex(&builder, slot, has_hub && shape->hub_entries & slot_bit(slot),
                   shape->direct_exits[slot]);
    }
    if (has_hub)
        add_vertex(&builder, NO_SLOT, false, shape->hub_exits);
    for (; exits != 0; exits &= exits - 1)
        add_vertex(&builder, first_slot(exits), false, 0);

    builder.summary->epoch = ++member->epoch;
    if (shape->is_overtaken)
        collector_touch_all(member->collector);
    collector_install_summary(member->collector, builder.summary);
}
