/* Edge chasing, after Chandy, Misra and Haas. A probe follows a request to what that waits for: the
 * thread that runs it, the future that is to answer it, or, if it is queued, every thread that is
 * in its way. One that reaches a call that is queued at its origin has gone round a circle. A probe
 * travels behind its request, so one whose request has been answered finds nothing, and ends. */
#include "runtime/calls/deadlock.h"

#include "runtime/calls/deferral.h"
#include "runtime/calls/queue.h"
#include "runtime/calls/request.h"
#include "runtime/node/background.h"
#include "runtime/peers/outbound.h"

enum {
    PROBE_GAP_MS = 100,
    MOST_HOPS = 255, /* a probe may come into a circle that its origin is not on */
};

struct probe {
    node_id origin;
    uint64_t awaited; /* the origin's request that it began with */
    uint64_t hops;    /* left */
};

static uint64_t next_round; /* zero while no call is held back */
static struct map forked;   /* the probes that have passed a queued call here in this round */

static void follow(uint64_t id, const struct probe *probe)
{
    const struct request *request = requests_find(id);
    for (uint64_t left = probe->hops; request && left > 0; left--) {
        while (request->promise)
            request = request->promise;
        if (!request->deferral)
            break;
        request = requests_find(request->deferral->source);
    }
    if (!request || !request->peer || !peer_has_feature(request->peer, WIRE_FEATURE_CHAINS))
        return;
    /* A node id may be past the range of an integer value, so it goes as the signed one. */
    char room[4 * WIRE_MAX_HEADER];
    struct output value = output_into(room, sizeof room);
    token_write(&value, token_of(TOKEN_ARRAY, 3));
    token_write(&value, token_of_integer((int64_t)probe->origin));
    token_write(&value, token_of_integer((int64_t)probe->awaited));
    token_write(&value, token_of_integer((int64_t)probe->hops));
    send_record(request->peer->id, &(struct record){.type = RECORD_PROBE,
                                                    .number = request->id,
                                                    .value = output_span(&value)});
}

static bool read_probe(struct span value, struct probe *probe)
{
    uint64_t *fields[] = {&probe->origin, &probe->awaited, &probe->hops};
    struct token token;
    if (!token_read(&value, &token) || token.type != TOKEN_ARRAY || token.number < 3)
        return false;
    for (size_t i = 0; i < 3; i++) {
        if (!token_read(&value, &token) ||
            (token.type != TOKEN_NATURAL && token.type != TOKEN_NEGATIVE))
            return false;
        *fields[i] = token.number;
    }
    return probe->hops > 0 && probe->hops-- <= MOST_HOPS;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is a declared name */
#define EACH_WAITING(thread)                                                                       \
    for (struct serving *thread = list_first(&activations.waiting); thread;                        \
         thread = list_next(&activations.waiting, &thread->link))
/* NOLINTEND(bugprone-macro-parentheses) */

/* Whether no queued call can start before some request of this node has ended. */
static bool is_blocked(void)
{
    if (node.settings.reentry != REENTRY_CHAIN || activations.idle_threads > 0)
        return false;
    EACH_WAITING (thread)
        if (!thread->latest || queue_next(thread))
            return false;
    for (const struct activation *each = list_first(&activations.all); each;
         each = list_next(&activations.all, &each->link))
        if (each->thread->awaited == 0)
            return false;
    return list_first(&activations.waiting);
}

void deadlock_advance(uint64_t now)
{
    if (node.settings.reentry != REENTRY_CHAIN || (next_round == 0 && node.work.calls == 0))
        return;
    if (next_round <= now) {
        map_free(&forked);
        if (next_round != 0 && node.work.calls > 0 && is_blocked())
            EACH_WAITING (thread)
                follow(thread->awaited, &(struct probe){node.self, thread->awaited, MOST_HOPS});
        next_round = node.work.calls > 0 ? now + PROBE_GAP_MS : 0;
    }
    if (next_round != 0)
        background_wake_by(next_round);
}

/* Any thread that gets free would start the call, so all must be waiting in a circle. */
static void close_circle(struct peer *peer, struct inbound *call, uint64_t awaited)
{
    bool all_are_circular = true;
    EACH_WAITING (thread) {
        if (thread->awaited == awaited)
            thread->circular = awaited;
        all_are_circular &= thread->circular == thread->awaited;
    }
    if (!all_are_circular)
        return;
    EACH_WAITING (thread)
        thread->circular = 0;
    queue_refuse(peer, call, DGC_ERR_DEADLOCK,
                 "deadlock: the call waits for a handler that is itself waiting for this call");
}

/* Every node on the circle sends probes. Only that of the greatest gets round, so only one call is
 * refused. */
static void pass_queued_call(const struct probe *probe)
{
    const uint64_t key = scramble(probe->origin) + probe->awaited;
    if (probe->origin < node.self || map_get(&forked, key) != MAP_ABSENT ||
        !map_put(&forked, key, 0))
        return;
    EACH_WAITING (thread)
        follow(thread->awaited, probe);
}

void deadlock_receive_probe(struct peer *peer, const struct inbound *record)
{
    struct probe probe;
    if (record->number == 0 || !read_probe(record->value, &probe))
        return;
    const struct deferral *deferral = table_get(&peer->deferrals, record->number);
    const struct activation *handler = activation_of(peer->id, record->number);
    struct inbound *call = queue_find(peer, record->number);
    if (deferral)
        follow(deferral->source, &probe);
    else if (handler)
        follow(handler->thread->awaited, &probe);
    else if (call && is_blocked())
        probe.origin == node.self ? close_circle(peer, call, probe.awaited)
                                  : pass_queued_call(&probe);
}

void deadlock_stop(void)
{
    map_free(&forked);
    next_round = 0;
}
