/* Colours entries gray, and notes where another trace was there first. */
#include "collector/gray/mark_gray.h"

#include "base/bits.h"
#include "collector/gray/mark_white.h"
#include "collector/gray/tree.h"
#include "collector/heuristic/retry.h"
#include "collector/tables/warm.h"

/* Queues a request to the exit's host. Returns whether the exit was owed a trace. */
static bool pass_exit(struct collector *c, struct visit *visit, struct exit *exit)
{
    if (!exit || exit->peer == NO_PEER || c->peers.at[exit->peer].away)
        return false;
    struct visit_link *link = visit_obtain_link(c, visit, c->peers.at[exit->peer].node);
    if (!link || !must(c, vec_push(&link->outbox, exit->object)))
        return false;
    bool was_owed = exit->owed;
    exit->owed = false;
    exit->relied_on = true;
    return was_owed;
}

/* A vertex with one predecessor is reached only once, so a chain needs no bit set. */
static bool is_first_time_at(struct collector *c, struct visit *visit, uint32_t vertex)
{
    if (!visit->seen && predecessors(&c->graph, vertex).count == 1)
        return true;
    if (!visit->seen && !c->exhausted)
        visit->seen = bits_create(summary_vertex_count(c->graph.summary));
    if (!must(c, visit->seen != NULL) || bit_is_set(visit->seen, vertex))
        return false;
    bit_set(visit->seen, vertex);
    return true;
}

/* Passes each exit that the vertex reaches. Returns whether any was owed a trace. */
static bool pass_exit_list(struct collector *c, struct visit *visit, uint32_t start)
{
    uint32_t *stack = c->graph.stack, depth = 0;
    bool any_owed = false;
    stack[depth++] = start;
    while (depth > 0) {
        struct vertices next = successors(&c->graph, stack[--depth]);
        for (uint32_t i = 0; i < next.count; i++) {
            if (!is_first_time_at(c, visit, next.at[i]))
                continue;
            if (next.at[i] < first_exit_vertex(&c->graph))
                stack[depth++] = next.at[i];
            else
                any_owed |= pass_exit(c, visit, exit_at(c, next.at[i]));
        }
    }
    return any_owed;
}

static struct neighbors *find_neighbors(struct visit *visit, struct trace_id other)
{
    VEC_EACH (neighbors, &visit->neighbors)
        if (same_trace(neighbors->other, other))
            return neighbors;
    return NULL;
}

static struct neighbors *begin_encounter(struct collector *c, struct visit *visit,
                                         struct trace_id other)
{
    bool cooperate = follows(c, RULE_COOPERATION);
    if (!must(c, vec_push(&visit->neighbors,
                          (struct neighbors){.other = other, .remark_due = !cooperate})))
        return NULL;
    if (cooperate) {
        visit->initiator_acks_awaited++;
        post(c, visit->trace.node,
             &MESSAGE(MSG_ENCOUNTER, .trace = visit->trace, ONE_TRACE(other)));
    }
    return &visit->neighbors.at[visit->neighbors.count - 1];
}

static bool encounter(struct collector *c, struct visit *visit, struct entry *entry)
{
    struct neighbors *neighbors = find_neighbors(visit, entry->visit->trace);
    if (!neighbors)
        neighbors = begin_encounter(c, visit, entry->visit->trace);
    return neighbors && must(c, vec_push(&neighbors->objects, entry_object(c, entry)));
}

static bool colour_gray(struct collector *c, struct visit *visit, struct entry *entry, bool is_root)
{
    if (!must(c, vec_push(&visit->entries, entry_object(c, entry))))
        return false;
    if (visit->entries.count == 1)
        visit_learn_node(c, visit, c->config.self, NODE_COLOURED);
    entry->visit = visit;
    visit->all_blackened = false;
    bool was_due = is_eligible(entry);
    heuristic_entry_grayed(c, entry);
    was_due |= pass_exit_list(c, visit, entry->state.vertex);
    if (was_due && !is_root)
        visit_learn_node(c, visit, c->config.self, NODE_SUSPECTED);
    return true;
}

/* An entry with an empty exit list is on no garbage cycle. It stays white, so that traces which
 * share nothing else need not merge. */
static void mark_gray(struct collector *c, struct visit *visit, struct entry *entry)
{
    bool taken_up = true;
    if (entry->visit && entry->visit != visit)
        taken_up = encounter(c, visit, entry);
    else if (!entry->visit && has_exit_list(c, entry))
        taken_up = colour_gray(c, visit, entry, false);
    else if (!entry->visit)
        taken_up = must(c, vec_push(&visit->stops, entry_object(c, entry)));
    if (!taken_up)
        retry_entry(c, entry);
}

void mark_gray_suspect(struct collector *c, struct visit *visit, struct entry *entry)
{
    if (!colour_gray(c, visit, entry, true))
        retry_entry(c, entry);
    visit->suspect_count = visit->entries.count;
}

void mark_gray_on_request(struct collector *c, node_id from, const struct message *request)
{
    struct visit *visit = visit_obtain(c, request->trace);
    struct visit_link *link = visit ? visit_obtain_link(c, visit, from) : NULL;
    if (!link) {
        post(c, from, &MESSAGE(MSG_MARK_GRAY_REFUSED, .trace = request->trace, .number = 1));
        return;
    }
    link->responsible = visit->stirred = true;
    link->gray_acks_owed++;

    uint32_t peer = peer_find(c, from);
    for (uint32_t i = 0; i < request->word_count; i++) {
        if (i % WARM_BATCH == 0)
            warm_exit_lists_of_objects(c, &request->words[i], request->word_count - i, visit->seen);
        struct entry *entry = entry_find(c, request->words[i]);
        if (entry) {
            heuristic_colour_holder(c, entry, peer, visit);
            mark_gray(c, visit, entry);
        }
    }
}

/* ---- Taking over from another trace ---- */

static void evict(struct collector *c, struct trace_id trace)
{
    struct visit *visit = visit_find(c, trace);
    if (visit) {
        took(c, PATH_VISIT_EVICTED);
        mark_white_withdraw(c, visit);
    }
}

void mark_gray_on_remark(struct collector *c, struct visit *visit, const struct message *request)
{
    visit->initiator_acks_owed++;
    struct neighbors *neighbors = find_neighbors(visit, request->other);
    if (!neighbors)
        return;
    neighbors->remark_due = true;
    /* A trace that only the sender takes for failed might otherwise wait for us in turn. */
    if (request->number != 0)
        evict(c, request->other);
}

static void make_younger_give_way(struct collector *c, struct visit *visit, struct trace_id other)
{
    const struct visit *rival = visit_find(c, other);
    if (rival && is_older(visit->trace, other) && rival->blackening == 0)
        evict(c, other);
}

static void remark_vacated(struct collector *c, struct visit *visit)
{
    for (uint32_t i = 0; i < visit->neighbors.count;) {
        struct neighbors neighbors = visit->neighbors.at[i];
        if (!follows(c, RULE_COOPERATION))
            make_younger_give_way(c, visit, neighbors.other);
        if (!neighbors.remark_due || visit_find(c, neighbors.other)) {
            i++;
            continue;
        }
        vec_swap_remove(&visit->neighbors, i);
        VEC_EACH (object, &neighbors.objects) {
            struct entry *entry = entry_find(c, *object);
            if (entry)
                mark_gray(c, visit, entry);
        }
        vec_free(&neighbors.objects);
    }
}

void mark_gray_send(struct collector *c, struct visit *visit)
{
    VEC_EACH (link, &visit->links) {
        if (link->outbox.count == 0)
            continue;
        struct message request = MESSAGE(MSG_MARK_GRAY, .trace = visit->trace);
        link->gray_acks_awaited += post_split(c, link->node, request, &link->outbox);
        link->outbox.count = 0;
        link->marked = true;
    }
}

void mark_gray_flush(struct collector *c, struct visit *visit)
{
    remark_vacated(c, visit);
    mark_gray_send(c, visit);
    tree_acknowledge(c, visit);
}
