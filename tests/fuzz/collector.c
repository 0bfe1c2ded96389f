/* The target for the collector's input. The bytes are a script for a cluster: mutator events,
 * summaries, faults, time, and messages that are delivered, reordered, lost or forged.
 *
 * Honest traffic takes the collectors deep into the protocol, and a forgery starts from a recent
 * message, so it has the right trace ids, views and merge ids unless the script changes them.
 * Peers that lie can lose objects, so only crashes, hangs and broken invariants are findings. */
#include "collector/network/protocol.h"
#include "fuzz/cluster.h"
#include "fuzz/target.h"

enum {
    MOST_FORGED_TRACES = 8,
    MOST_FORGED_WORDS = 64,
    NODE_ID_LIMIT = MEMBER_COUNT + 3, /* with NO_NODE, and two nodes that never answer */
    FINAL_ROUNDS = 64,
};

struct script {
    const uint8_t *at;
    size_t size;
    struct cluster cluster;
};

/* Zero once the script has run out. */
static uint32_t next_below(struct script *script, uint32_t bound)
{
    if (script->size == 0)
        return 0;
    script->size--;
    return *script->at++ % bound;
}

/* Mostly small, like the ids in use; else just past a boundary. */
static uint64_t next_number(struct script *script)
{
    static const uint64_t bases[] = {
        0, 0, 0, 0, 0, UINT32_MAX - 3, UINT64_MAX / 2 - 3, UINT64_MAX - 7};
    uint32_t byte = next_below(script, 64);
    return bases[byte / 8] + byte % 8;
}

static struct trace_id next_trace(struct script *script)
{
    struct trace_id trace = {.serial = next_number(script)};
    trace.node = next_below(script, NODE_ID_LIMIT);
    return trace;
}

static node_id next_peer(struct script *script, const struct member *member)
{
    return 1 + (member->id + next_below(script, NODE_ID_LIMIT - 2)) % (NODE_ID_LIMIT - 1);
}

/* A set of slots: a pattern of eight, repeated. */
static uint32_t next_slots(struct script *script)
{
    return next_below(script, 256) * UINT32_C(0x01010101);
}

static uint32_t next_few_slots(struct script *script)
{
    uint32_t slots = next_slots(script);
    return slots & next_slots(script);
}

/* ---- Messages ---- */

struct forgery {
    struct packet packet;
    struct trace_id traces[MOST_FORGED_TRACES];
    uint64_t words[MOST_FORGED_WORDS];
};

static void imitate(struct forgery *forgery, const struct packet *model)
{
    *forgery = (struct forgery){.packet = *model};
    struct message *message = &forgery->packet.message;
    if (message->trace_count > MOST_FORGED_TRACES)
        message->trace_count = MOST_FORGED_TRACES;
    if (message->word_count > MOST_FORGED_WORDS)
        message->word_count = MOST_FORGED_WORDS;
    for (uint32_t i = 0; i < message->trace_count; i++)
        forgery->traces[i] = message->traces[i];
    for (uint32_t i = 0; i < message->word_count; i++)
        forgery->words[i] = message->words[i];
    message->traces = forgery->traces;
    message->words = forgery->words;
}

static void turn_round(struct packet *packet)
{
    struct packet was = *packet;
    packet->from = was.to;
    packet->to = was.from;
    if (was.message.other.node == was.from) {
        packet->message.trace = was.message.other;
        packet->message.other = was.message.trace;
    }
}

static void alter(struct script *script, struct forgery *forgery)
{
    struct message *message = &forgery->packet.message;
    uint32_t place;
    switch (next_below(script, 11)) {
    case 0:
        message->trace = next_trace(script);
        break;
    case 1:
        message->other = next_trace(script);
        forgery->packet.from = message->other.node;
        break;
    case 2:
        message->number = next_number(script);
        break;
    case 3:
        place = next_below(script, message->trace_count + 1) % MOST_FORGED_TRACES;
        message->trace_count += place == message->trace_count;
        forgery->traces[place] = next_trace(script);
        break;
    case 4:
        place = next_below(script, message->word_count + 1) % MOST_FORGED_WORDS;
        message->word_count += place == message->word_count;
        forgery->words[place] = next_number(script);
        break;
    case 5:
        message->trace_count = next_below(script, message->trace_count + 1);
        message->word_count = next_below(script, MOST_FORGED_WORDS + 1);
        break;
    case 6:
        forgery->packet.from = next_below(script, NODE_ID_LIMIT);
        break;
    case 7:
        turn_round(&forgery->packet);
        break;
    case 8:
        message->features = next_number(script);
        break;
    default:
        message->type = 1 + next_below(script, MSG_TYPE_LIMIT);
    }
}

static void forge_from(struct script *script, struct member *member, const struct packet *model)
{
    struct forgery forgery;
    imitate(&forgery, model);
    for (uint32_t left = next_below(script, 5); left > 0; left--)
        alter(script, &forgery);
    if (forgery.packet.to >= 1 && forgery.packet.to <= MEMBER_COUNT)
        member = &script->cluster.members[forgery.packet.to - 1];
    if (forgery.packet.message.type != 0)
        member_receive(member, &forgery.packet);
}

static void forge(struct script *script, struct member *member)
{
    const struct cluster *cluster = &script->cluster;
    uint32_t place = cluster->history_count - 1 - next_below(script, HISTORY_LENGTH);
    forge_from(script, member, &cluster->history[place % HISTORY_LENGTH]);
}

static void tamper(struct script *script, struct member *member)
{
    if (member->inbox.count == 0)
        return;
    forge_from(script, member, &member->inbox.at[0]);
    member_lose(member, 0);
}

static void forge_reference(struct script *script, struct member *member)
{
    struct packet packet = {.from = next_peer(script, member)};
    packet.locator.host = next_below(script, NODE_ID_LIMIT);
    packet.locator.object = next_number(script);
    packet.locator.stamp = next_number(script);
    member_receive(member, &packet);
}

static void run_rounds(struct cluster *cluster, uint32_t rounds)
{
    for (uint32_t i = 0; i < rounds * MEMBER_COUNT; i++) {
        struct member *member = &cluster->members[i % MEMBER_COUNT];
        if (i >= MEMBER_COUNT && member->inbox.count == 0)
            continue;
        member_deliver(member, 0);
        member_flush(member, ANY_EFFORT);
    }
}

static void run_network(struct script *script, struct member *member)
{
    (void)member;
    run_rounds(&script->cluster, 1 + next_below(script, 12));
}

/* This may leave a job open, so that the next events fall between its slices. */
static void deliver(struct script *script, struct member *member)
{
    member_deliver(member, next_below(script, 3));
    member_flush(member, next_below(script, 16));
}

/* ---- Other events ---- */

/* An item that the mutator may have in hand, or ITEM_BROKEN. */
static struct item next_item(struct script *script, const struct member *member)
{
    bool is_entry = next_below(script, 2);
    uint32_t slot = next_below(script, 8);
    if ((is_entry ? member->entries : member->proxies) & slot_bit(slot))
        return (struct item){is_entry ? ITEM_ENTRY : ITEM_EXIT, slot};
    return (struct item){ITEM_BROKEN, NO_SLOT};
}

static void mutate(struct script *script, struct member *member)
{
    struct item item = next_item(script, member);
    switch (next_below(script, 6)) {
    case 0:
        member_export(member);
        break;
    case 1:
        if (item.kind == ITEM_EXIT) {
            member->proxies &= ~slot_bit(item.slot);
            collector_proxy_died(member->collector, item.slot);
        }
        break;
    case 2:
    case 3:
        if (member->pinned.count > 0)
            member_let_go(member, next_below(script, member->pinned.count));
        break;
    default:
        member_send(member, next_peer(script, member), item);
    }
}

static void collect(struct script *script, struct member *member)
{
    struct heap_shape shape = {.is_overtaken = next_below(script, 16) == 15};
    if (next_below(script, 4) == 3) {
        shape.rooted_entries = next_few_slots(script);
        shape.rooted_exits = next_few_slots(script);
    }
    shape.hub_entries = ~next_few_slots(script);
    shape.hub_exits = ~next_few_slots(script);
    uint32_t direct = next_few_slots(script);
    for (uint32_t slot = 0; slot < MOST_SLOTS; slot++)
        shape.direct_exits[slot] = direct >> slot % 8 | slot_bit(slot);
    member_collect(member, &shape);
}

static void cause_fault(struct script *script, struct member *member)
{
    switch (next_below(script, 6)) {
    case 0:
        member_give_up(member, next_peer(script, member));
        break;
    case 1:
    case 2:
        collector_peer_away(member->collector, next_peer(script, member));
        break;
    case 3:
        mem_fail_nth(1 + next_below(script, 64));
        break;
    case 4:
        member_lose(member, 0);
        break;
    default:
        script->cluster.now += next_below(script, 256);
    }
}

/* ---- The script ---- */

/* Each member hosts a few objects, held by some of the others, and has a summary. */
static void set_scene(struct script *script)
{
    struct member *members = script->cluster.members;
    for (uint32_t i = 0; i < MEMBER_COUNT; i++) {
        for (uint32_t slot = 0, count = 1 + next_below(script, 3); slot < count; slot++) {
            member_export(&members[i]);
            uint32_t holders = 1 + next_below(script, (1 << (MEMBER_COUNT - 1)) - 1);
            for (uint32_t step = 1; step < MEMBER_COUNT; step++)
                if (holders & slot_bit(step - 1))
                    member_send(&members[i], members[(i + step) % MEMBER_COUNT].id,
                                (struct item){ITEM_ENTRY, slot});
        }
    }
    for (struct member *member = members; member < members + MEMBER_COUNT; member++) {
        while (member->inbox.count > 0)
            member_deliver(member, 0);
        while (member->pinned.count > 0)
            member_let_go(member, 0);
        collect(script, member);
    }
}

static bool run(const uint8_t *bytes, size_t size)
{
    static void (*const events[])(struct script *, struct member *) = {
        run_network, run_network, run_network, run_network, deliver,     forge,           forge,
        tamper,      mutate,      mutate,      collect,     cause_fault, forge_reference,
    };
    struct script script = {.at = bytes, .size = size};
    struct cluster *cluster = &script.cluster;
    cluster_start(cluster, next_below(&script, 3) == 0);
    set_scene(&script);
    while (script.size > 0) {
        struct member *member = &cluster->members[next_below(&script, MEMBER_COUNT)];
        events[next_below(&script, sizeof events / sizeof *events)](&script, member);
    }
    run_rounds(cluster, FINAL_ROUNDS);

    bool any_swept = false;
    for (uint32_t i = 0; i < MEMBER_COUNT; i++)
        any_swept |= collector_stats(cluster->members[i].collector).entries_swept > 0;
    cluster_stop(cluster);
    return any_swept;
}

static size_t invent(uint64_t *random, uint8_t bytes[FUZZ_MAX_INPUT])
{
    return fill_randomly(random, bytes, 48 + random_below(random, 400));
}

const struct fuzz_target collector_target = {"collector", run, invent};
