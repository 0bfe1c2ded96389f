/* Phase one on one node: spreads the trace forward, and detects termination after Dijkstra and
 * Scholten, with nodes rather than objects as the vertices of the tree.
 *
 * Nothing here bears on safety, so it runs on the last summary even where that is outdated. */
#include "base/bits.h"
#include "collector/heuristic/heuristic.h"
#include "collector/network/peer.h"
#include "collector/tables/entry.h"
#include "collector/tables/graph.h"
#include "collector/tables/warm.h"
#include "collector/trace/visit.h"

/* Returns whether the exit was owed a trace. */
static bool pass_exit(struct collector *c, struct visit *visit, struct exit *exit)
{
    if (!exit || exit->peer == NO_PEER || c->peers.at[exit->peer].away)
        return false;
    struct visit_link *link = visit_obtain_link(c, visit, c->peers.at[exit->peer].node);
    if (!link || !must(c, vec_push(&link->outbox, exit->object)))
        return false;
    bool was_owed = exit->owed;
    exit->owed = false;
    return was_owed;
}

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
        heuristic_retry_entry(c, entry);
}

void mark_gray_suspect(struct collector *c, struct visit *visit, struct entry *entry)
{
    if (!colour_gray(c, visit, entry, true))
        heuristic_retry_entry(c, entry);
    visit->suspect_count = visit->entries.count;
}

bool suspects_are_held(const struct collector *c, const struct visit *visit)
{
    for (uint32_t i = 0; i < visit->suspect_count; i++) {
        struct entry *entry = entry_find(c, visit->entries.at[i]);
        if (entry && !has_white_holder(entry))
            return false;
    }
    return true;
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

/* ---- Termination ---- */

bool mark_gray_is_busy(const struct visit *visit)
{
    VEC_EACH (link, &visit->links)
        if (link->gray_acks_awaited > 0 || link->outbox.count > 0)
            return true;
    VEC_EACH (neighbors, &visit->neighbors)
        if (neighbors->remark_due)
            return true;
    return visit->initiator_acks_awaited > 0;
}

static uint32_t count_creditors(const struct visit *visit)
{
    uint32_t creditors = 0;
    VEC_EACH (link, &visit->links)
        creditors += link->gray_acks_owed > 0;
    return creditors;
}

static void acknowledge_links(struct collector *c, struct visit *visit)
{
    VEC_EACH (link, &visit->links) {
        if (link->gray_acks_owed == 0)
            continue;
        if (visit->initiator_acks_owed > 0)
            post(
                c, link->node,
                &MESSAGE(MSG_MARK_GRAY_ACK, .trace = visit->trace, .number = link->gray_acks_owed));
        else
            visit_report(c, visit, link->node,
                         MESSAGE(MSG_MARK_GRAY_ACK, .number = link->gray_acks_owed));
        link->gray_acks_owed = 0;
    }
}

/* While it is busy a node withholds acknowledgements from its parent. If a second node sends a
 * request, the first might fail and leave the second none the wiser. So the node then takes the
 * initiator as its parent, which is on every path, and only after that acknowledges both. */
static void acknowledge(struct collector *c, struct visit *visit)
{
    node_id initiator = visit->trace.node;
    if (visit->reparenting)
        return;
    if (!mark_gray_is_busy(visit)) {
        acknowledge_links(c, visit);
        if (visit->initiator_acks_owed > 0)
            visit_report(c, visit, initiator,
                         MESSAGE(MSG_QUIET, .number = visit->initiator_acks_owed));
        visit->initiator_acks_owed = 0;
    } else if (visit->initiator_acks_owed > 0) {
        acknowledge_links(c, visit);
    } else if (count_creditors(visit) > 1) {
        visit->reparenting = true;
        visit_report(c, visit, initiator, MESSAGE(MSG_REPARENT));
    }

    /* Only a fault leaves nodes to report and no acknowledgement to carry them. */
    if (visit->unreported_nodes.count > 0 && count_creditors(visit) == 0 &&
        visit->initiator_acks_owed == 0 && !visit->blacken_ack_owed)
        visit_report(c, visit, initiator, MESSAGE(MSG_ENLIST));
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
    acknowledge(c, visit);
}
