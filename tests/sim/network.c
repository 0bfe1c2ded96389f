/* The model network: ordered channels that lose nothing within a session, and an imperfect failure
 * detector. When one end gives up, or dies, some of what it had sent may still arrive, and the
 * other end learns of it only after that. */
#include <string.h>

#include "sim/world.h"
#include "unit/random.h"

static struct channel *add_channel(struct world *w, uint32_t from, uint32_t to)
{
    struct channel *channel = calloc(1, sizeof *channel);
    if (!channel || !map_put(&w->channel_slots, (uint64_t)from << 32 | to, w->channels.count))
        abort();
    *channel = (struct channel){
        .from = from, .to = to, .stall_percent = random_percent(&w->random, 20) ? 90 : 0};
    append(&w->channels, channel);
    return channel;
}

struct channel *channel_between(struct world *w, uint32_t from, uint32_t to)
{
    uint32_t slot = map_get(&w->channel_slots, (uint64_t)from << 32 | to);
    if (slot != MAP_ABSENT)
        return w->channels.at[slot];
    struct channel *channel = add_channel(w, from, to);
    channel->reverse = add_channel(w, to, from);
    channel->reverse->reverse = channel;
    return channel;
}

bool channel_has_work(const struct channel *channel)
{
    return channel->cut ? channel->open && !channel->told_away : channel->first != NULL;
}

static void wake(struct world *w, struct channel *channel)
{
    if (!channel->listed)
        append(&w->busy_channels, channel);
    channel->listed = true;
}

void network_hold(struct world *w, struct channel *channel, uint32_t steps)
{
    if (w->held)
        wake(w, w->held);
    w->held = channel;
    w->held_until = w->tally.steps + steps;
    w->tally.holds += channel != NULL;
}

static struct packet *enqueue(struct world *w, struct channel *channel, size_t payload_bytes)
{
    struct packet *packet = calloc(1, sizeof *packet + payload_bytes);
    if (!packet)
        abort();
    packet->session = channel->session;
    packet->sent_at = w->now;
    *(channel->last ? &channel->last->next : &channel->first) = packet;
    channel->last = packet;
    channel->length++;
    wake(w, channel);
    return packet;
}

static void discard(struct world *w, struct packet *packet)
{
    if (packet->call)
        call_discard(w, packet->call);
    free(packet);
}

static void truncate_channel(struct world *w, struct channel *channel, uint32_t length)
{
    struct packet **rest = &channel->first;
    channel->last = NULL;
    for (channel->length = 0; channel->length < length; channel->length++) {
        channel->last = *rest;
        rest = &(*rest)->next;
    }
    while (*rest) {
        struct packet *packet = *rest;
        *rest = packet->next;
        discard(w, packet);
    }
}

/* Ends the sender's session. */
static void enqueue_fence(struct world *w, struct channel *channel)
{
    channel->session++;
    channel->open = channel->told_away = false;
    enqueue(w, channel, 0)->kind = PACKET_FENCE;
}

/* Each attempt to reach a dead node ends in a notice of its failure. */
static void report_death(struct world *w, struct channel *from_dead)
{
    if (from_dead->session > from_dead->reverse->session)
        return;
    from_dead->session = from_dead->reverse->session;
    enqueue_fence(w, from_dead);
}

void network_watch(struct world *w, uint32_t from, uint32_t to)
{
    struct channel *channel = channel_between(w, from, to);
    channel->open = true;
    if (!is_up(w, to))
        report_death(w, channel->reverse);
    else if (channel->cut)
        wake(w, channel);
}

static uint64_t feature_needed(uint32_t type)
{
    if (type >= MSG_NEST && type <= MSG_FLATTEN)
        return FEATURE_NESTED_GROUPS;
    return type >= MSG_SEARCH && type <= MSG_DISCARD ? FEATURE_SEARCH : 0;
}

void network_send_message(struct world *w, uint32_t from, uint32_t to,
                          const struct message *message)
{
    w->tally.messages[message->type]++;
    w->nodes.at[from]->messages_sent++;
    log_message(w, from, "sends to", to, message);
    if (w->on_send)
        w->on_send(w, from, to, message);
    if (message->word_count > MESSAGE_MAX_WORDS)
        violate(w, "n%u sends an oversize %s", from, message_name(message->type));
    if (message->features & ~w->nodes.at[from]->features)
        violate(w, "n%u sends features that it lacks", from);
    if (feature_needed(message->type) & ~(w->nodes.at[from]->features & w->nodes.at[to]->features))
        violate(w, "n%u sends %s to n%u without the feature", from, message_name(message->type),
                to);
    network_watch(w, from, to);

    size_t trace_bytes = message->trace_count * sizeof *message->traces;
    size_t word_bytes = message->word_count * sizeof *message->words;
    struct packet *packet = enqueue(w, channel_between(w, from, to), trace_bytes + word_bytes);
    char *payload = (char *)(packet + 1);
    packet->message = *message;
    if (w->nodes.at[to]->features == RELEASED)
        packet->message.features = 0; /* its decoder skips the field */
    if (trace_bytes)
        packet->message.traces = memcpy(payload, message->traces, trace_bytes);
    if (word_bytes)
        packet->message.words = memcpy(payload + trace_bytes, message->words, word_bytes);
}

void network_send_call(struct world *w, uint32_t from, uint32_t to, struct call *call)
{
    network_watch(w, from, to);
    struct packet *packet = enqueue(w, channel_between(w, from, to), 0);
    packet->kind = PACKET_CALL;
    packet->call = call;
}

static void notify_failed(struct world *w, uint32_t node, uint32_t peer)
{
    log_event(w, node, "gives n%u up", peer);
    collector_peer_failed(node_enter(w->nodes.at[node]), w->nodes.at[peer]->id);
    node_leave(w->nodes.at[node]);
}

/* False if the packet has to be offered again. */
static bool receive(struct world *w, struct channel *channel, struct packet *packet)
{
    struct node *node = w->nodes.at[channel->to];
    struct channel *own = channel->reverse;
    if (!node->collector || packet->session < own->session)
        return true;
    if (packet->session > own->session) {
        own->session = packet->session;
        own->open = own->told_away = false;
        notify_failed(w, channel->to, channel->from);
    }
    if (packet->kind == PACKET_FENCE)
        return true;

    network_watch(w, channel->to, channel->from);
    if (packet->kind == PACKET_CALL) {
        log_event(w, channel->to, "receives a call from n%u", channel->from);
        if (!call_arrive(node, channel->from, packet->call))
            return false;
        packet->call = NULL;
        return true;
    }
    log_message(w, channel->to, "receives from", channel->from, &packet->message);
    enum receive_result result =
        collector_receive(node_enter(node), w->nodes.at[channel->from]->id, &packet->message);
    node_leave(node);
    if (result == RECEIVE_MALFORMED)
        violate(w, "n%u sent a malformed %s", channel->from, message_name(packet->message.type));
    node->messages_received += result == RECEIVE_OK;
    if (result == RECEIVE_OK && w->on_receive)
        w->on_receive(w, channel->from, channel->to, &packet->message);
    return result != RECEIVE_NO_MEMORY;
}

bool network_deliver(struct world *w, struct channel *channel)
{
    if (!channel_has_work(channel))
        return false;
    if (channel->cut) {
        channel->told_away = true;
        network_false_alarm(w, channel->from, channel->to);
        return true;
    }
    struct packet *packet = channel->first;
    if (receive(w, channel, packet)) {
        channel->first = packet->next;
        if (--channel->length == 0)
            channel->last = NULL;
        discard(w, packet);
    }
    return true;
}

void network_false_alarm(struct world *w, uint32_t node, uint32_t peer)
{
    if (!is_up(w, node))
        return;
    log_event(w, node, "takes n%u to be away", peer);
    w->disturbed = true;
    collector_peer_away(node_enter(w->nodes.at[node]), w->nodes.at[peer]->id);
    node_leave(w->nodes.at[node]);
}

static void end_session(struct world *w, struct channel *channel)
{
    truncate_channel(w, channel, random_below(&w->random, channel->length + 1));
    enqueue_fence(w, channel);
}

void network_fence(struct world *w, uint32_t node, uint32_t peer)
{
    w->faults++;
    end_session(w, channel_between(w, node, peer));
    notify_failed(w, node, peer);
}

void network_node_died(struct world *w, uint32_t node)
{
    VEC_EACH (each, &w->channels) {
        struct channel *channel = *each;
        if (channel->from != node)
            continue;
        if (channel->session < channel->reverse->session)
            channel->session = channel->reverse->session;
        end_session(w, channel);
    }
}

void network_cut(struct world *w, uint32_t a, uint32_t b, bool cut)
{
    struct channel *both[] = {channel_between(w, a, b), channel_between(w, b, a)};
    log_event(w, a, cut ? "is cut off from n%u" : "can reach n%u again", b);
    for (int i = 0; i < 2; i++) {
        both[i]->cut = cut;
        both[i]->told_away = false;
        wake(w, both[i]);
    }
}

bool network_in_session(struct world *w, uint32_t a, uint32_t b)
{
    if (!is_up(w, a) || !is_up(w, b))
        return false;
    if (a == b || w->faults == 0)
        return true;
    const struct channel *channel = channel_between(w, a, b);
    return channel->session == channel->reverse->session;
}

void network_free(struct world *w)
{
    VEC_EACH (channel, &w->channels) {
        truncate_channel(w, *channel, 0);
        free(*channel);
    }
    vec_free(&w->channels);
    vec_free(&w->busy_channels);
    map_free(&w->channel_slots);
}
