#include "compare/meter.h"

#include <string.h>

#include "collector/trace/trace.h"
#include "compare/run.h"
#include "wire/record.h"

enum {
    ADDRESS_BYTES = 64 /* about a node id, a public key and a tcp endpoint */
};

void result_add(struct result *total, const struct result *result)
{
    for (int figure = 0; figure < FIGURE_COUNT; figure++)
        total->sum[figure] += result->sum[figure];
    for (int type = 0; type < MSG_TYPE_LIMIT; type++)
        total->by_type[type] += result->by_type[type];
    if (total->violation[0] == '\0')
        memcpy(total->violation, result->violation, sizeof total->violation);
}

double per_run(const struct result *result, enum figure figure)
{
    return (double)result->sum[figure] / (double)result->sum[RUNS];
}

double per_reclaimed(const struct result *result, enum figure figure)
{
    return (double)result->sum[figure] / (double)result->sum[RECLAIMED];
}

static void raise_to(uint64_t *most, uint64_t value)
{
    if (*most < value)
        *most = value;
}

/* As the runtime does, this attaches the address of each third node that the message names. */
static size_t encoded_size(struct meter *meter, node_id from, node_id to,
                           const struct message *message)
{
    static const char address[ADDRESS_BYTES];
    VEC(struct span) addresses = {0};
    struct map named = {0};
    for (uint32_t i = 0; i < message->trace_count + 2; i++) {
        node_id node = (i == 0   ? message->trace
                        : i == 1 ? message->other
                                 : message->traces[i - 2])
                           .node;
        if (node == NO_NODE || node == from || node == to || map_get(&named, node) != MAP_ABSENT)
            continue;
        remember(&named, node, 0);
        append(&addresses, (struct span){address, sizeof address});
    }
    meter->encoded.bytes.count = 0;
    record_write(&meter->encoded, &(struct record){.type = RECORD_MESSAGE,
                                                   .message = *message,
                                                   .addresses = addresses.at,
                                                   .address_count = addresses.count});
    if (meter->encoded.failed)
        abort();
    vec_free(&addresses);
    map_free(&named);
    return meter->encoded.bytes.count;
}

static bool forms_a_group(const struct message *message)
{
    if (message->type == MSG_ECHO)
        return message->trace_count > 0;
    return message->type <= MSG_MERGE_CANCELLED ||
           (message->type >= MSG_NEST && message->type <= MSG_FLATTEN);
}

void meter_note_message(struct meter *meter, const struct world *w, uint32_t from, uint32_t to,
                        const struct message *message)
{
    uint64_t *sum = meter->result.sum;
    meter->result.by_type[message->type]++;
    sum[MESSAGES]++;
    sum[RESTING_MESSAGES] += w->now >= meter->resting_from;
    if (meter->counts_bytes)
        sum[BYTES] += encoded_size(meter, w->nodes.at[from]->id, w->nodes.at[to]->id, message);
    sum[BATCHES] += map_get(&meter->last_batch, pair(from, to)) != w->now;
    remember(&meter->last_batch, pair(from, to), (uint32_t)w->now);

    if (message->type < MSG_MERGE_REQUEST)
        return;
    const struct trace *sender = trace_find(w->nodes.at[from]->collector, message->other);
    raise_to(&sum[LARGEST_GROUP], sender ? sender->group.count : 0);
    if (!forms_a_group(message))
        return;
    if (sum[MERGE_MESSAGES]++ == 0)
        meter->first_merge_at = w->now;
    sum[MERGE_MS] = w->now - meter->first_merge_at;
}

static void count_peers(uint64_t *sum, const struct world *w)
{
    uint32_t *peers = zeroed(w->nodes.count, sizeof *peers);
    VEC_EACH (channel, &w->channels) {
        if ((*channel)->open || (*channel)->reverse->open) {
            sum[PEERS]++;
            raise_to(&sum[MOST_PEERS], ++peers[(*channel)->from]);
        }
    }
    free(peers);
}

void meter_read(struct meter *meter, const struct world *w, const struct player *player)
{
    uint64_t *sum = meter->result.sum;
    sum[RUNS] = 1;
    sum[COLLECTIONS] = w->tally.collections;
    VEC_EACH (node, &w->nodes) {
        struct collector_stats stats = collector_stats((*node)->collector);
        sum[TRACES] += stats.traces_started;
        sum[WASTED_TRACES] += stats.traces_wasted;
    }
    VEC_EACH (cell, &player->script->cells)
        sum[GARBAGE_LEFT] += cell->dies_at != NEVER;
    sum[RECLAIMED] = player->delays.count;
    sum[GARBAGE_LEFT] -= sum[RECLAIMED];
    VEC_EACH (delay, &player->delays) {
        sum[TOTAL_DELAY_MS] += *delay;
        raise_to(&sum[WORST_DELAY_MS], *delay);
    }
    count_peers(sum, w);
}

void meter_free(struct meter *meter)
{
    map_free(&meter->last_batch);
    vec_free(&meter->encoded.bytes);
}
