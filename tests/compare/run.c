#include "compare/run.h"

#include <string.h>

/* As in ext/runtime/collection/pacing.c. Collections take no time here, so its CPU budget never
 * binds. */
enum {
    SOON_MS = 50,
    REST_DIVISOR = 4,
    LONGEST_REST_MS = 60000,
};

struct pace {
    uint64_t collect_at, last_active_at;
    bool active; /* since the last collection */
};

static uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static void note_activity(struct pace *pace, struct node *node)
{
    if (!node->needs_collection)
        return;
    node->needs_collection = false;
    pace->last_active_at = node->world->now;
    if (!pace->active)
        pace->collect_at = node->world->now + SOON_MS;
    pace->active = true;
}

static void collect(struct run *run, struct node *node, struct pace *pace)
{
    if (run->contender->before_collection)
        run->contender->before_collection(run, node);
    local_gc_collect(node);
    local_gc_report(node);
    if (run->contender->flush)
        node_flush(node); /* installs the summary, before the rival acts on it */
    if (run->contender->after_collection)
        run->contender->after_collection(run, node);

    uint64_t now = run->world->now, gap = (now - pace->last_active_at) / REST_DIVISOR;
    pace->collect_at = now + (gap < SOON_MS ? SOON_MS : earlier(gap, LONGEST_REST_MS));
    pace->active = false;
}

/* Returns when the node next has something to do. */
static uint64_t take_turn(struct run *run, struct node *node, struct pace *pace)
{
    uint64_t now = run->world->now, wanted = NO_DEADLINE;
    while (node->inbox_may_be_ready)
        call_handle_next(node);
    note_activity(pace, node);
    if (pace->collect_at <= now)
        collect(run, node, pace);
    if (run->contender->flush)
        wanted = run->contender->flush(run, node);
    if (node->needs_flush || node->deadline <= now)
        node_flush(node);
    note_activity(pace, node);
    if (node->inbox_may_be_ready)
        return now;
    return earlier(wanted, earlier(pace->collect_at, node->deadline));
}

/* Each pair of nodes has a latency of its own. */
static uint64_t arrival(const struct world *w, const struct channel *channel)
{
    uint64_t link = scramble(channel->from + 1) ^ scramble(channel->to + 1);
    return channel->first->sent_at + 1 + scramble(link + w->config.seed) % MOST_LATENCY_MS;
}

static void deliver(struct run *run, struct channel *channel)
{
    struct packet *packet = channel->first;
    bool is_message = packet->kind == PACKET_MESSAGE;
    if (is_message && run->contender->receive)
        run->contender->receive(run, run->world->nodes.at[channel->to], channel->from,
                                &packet->message);
    if (!is_message || packet->message.type != MSG_RIVAL) {
        network_deliver(run->world, channel);
        return;
    }
    channel->first = packet->next;
    if (--channel->length == 0)
        channel->last = NULL;
    free(packet);
}

static void deliver_all_due(struct run *run)
{
    struct world *w = run->world;
    for (uint32_t i = 0; i < w->busy_channels.count;) {
        struct channel *channel = w->busy_channels.at[i];
        while (channel->first && arrival(w, channel) <= w->now)
            deliver(run, channel);
        channel->listed = channel->first != NULL;
        if (channel->listed)
            i++;
        else
            vec_swap_remove(&w->busy_channels, i);
    }
}

/* One millisecond. Returns the next in which anything can happen. */
static uint64_t tick(struct run *run, struct pace *paces)
{
    struct world *w = run->world;
    deliver_all_due(run);
    uint64_t next = player_advance(&run->player, w);
    for (uint32_t node = 0; node < w->nodes.count; node++)
        next = earlier(next, take_turn(run, w->nodes.at[node], &paces[node]));
    return w->busy_channels.count > 0 || next <= w->now ? w->now + 1 : next;
}

static void on_send(struct world *w, uint32_t from, uint32_t to, const struct message *message)
{
    meter_note_message(&run_of(w)->meter, w, from, to, message);
}

static void on_free(struct world *w, uint32_t object)
{
    player_note_free(&run_of(w)->player, w, object);
}

struct result run_script(const struct script *script, const struct contender *contender,
                         struct setting setting, enum scrutiny scrutiny)
{
    const struct world_config config = {
        .seed = script->seed,
        .listing_only = contender->listing_only,
        .waived_rules = contender->waived_rules,
        .feature_sets = &contender->features,
        .feature_set_count = 1,
        .retry_ms = contender->first_knob_is_retry ? setting.of[0] : 0,
    };
    struct world *w = world_create(config, script->node_count);
    struct run run = {.contender = contender,
                      .setting = setting,
                      .world = w,
                      .player.script = script,
                      .meter.counts_bytes = scrutiny == AUDITED,
                      .meter.resting_from = (script->active_ms + script->end_ms) / 2};
    w->observer = &run;
    w->on_send = on_send;
    w->on_free = on_free;
    if (contender->start)
        contender->start(&run);

    struct pace *paces = zeroed(script->node_count, sizeof *paces);
    while (w->now < script->end_ms && !has_violation(w) &&
           !is_cut_short(setting, &run.meter.result)) {
        w->tally.steps = w->now; /* the log shows it */
        uint64_t next = tick(&run, paces);
        if (scrutiny == AUDITED && w->oracle_due)
            oracle_check_safety(w);
        w->now = earlier(next, script->end_ms);
    }
    free(paces);

    meter_read(&run.meter, w, &run.player);
    struct result result = run.meter.result;
    if (contender->comes_to_rest && !has_violation(w))
        oracle_check_rest(w);
    else
        oracle_check_safety(w);
    memcpy(result.violation, w->violation, sizeof result.violation);

    if (contender->stop)
        contender->stop(&run);
    meter_free(&run.meter);
    player_free(&run.player);
    world_destroy(w);
    return result;
}
