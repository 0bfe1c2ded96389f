/* The table of visits, and the links of each. */
#include "collector/trace/visit.h"

#include <string.h>

struct visit *visit_find(const struct collector *c, struct trace_id trace)
{
    for (uint32_t i = 0; i < c->visits.count; i++)
        if (same_trace(c->visits.at[i]->trace, trace))
            return c->visits.at[i];
    return NULL;
}

const struct tombstone *visit_tombstone(const struct collector *c, struct trace_id trace)
{
    for (int i = 0; i < TOMBSTONE_COUNT; i++)
        if (same_trace(c->tombstones[i].trace, trace))
            return &c->tombstones[i];
    return NULL;
}

struct visit *visit_obtain(struct collector *c, struct trace_id trace)
{
    struct visit *visit = visit_find(c, trace);
    if (visit)
        return visit;
    /* Without tombstones, the requests of a dead trace could chase each other round a cycle. */
    uint32_t peer = peer_find(c, trace.node);
    if (c->exhausted || visit_tombstone(c, trace) || (peer != NO_PEER && c->peers.at[peer].away))
        return NULL;
    if (!must(c, vec_reserve(&c->visits, 1) && (visit = mem_zeroed(1, sizeof *visit))))
        return NULL;
    if (++c->last_visit == 0)
        c->last_visit++;
    visit->trace = trace;
    visit->serial = c->last_visit;
    visit->heard = visit->stirred = c->stirred = true;
    c->visits.at[c->visits.count++] = visit;
    visit_learn_node(c, visit, c->config.self, NODE_REACHED);
    peer_watch(c, trace.node);
    return visit;
}

struct visit_link *visit_find_link(const struct visit *visit, node_id node)
{
    uint32_t slot = map_get(&visit->link_slots, node);
    return slot == MAP_ABSENT ? NULL : &visit->links.at[slot];
}

struct visit_link *visit_obtain_link(struct collector *c, struct visit *visit, node_id node)
{
    if (visit->last_link < visit->links.count && visit->links.at[visit->last_link].node == node)
        return &visit->links.at[visit->last_link];
    struct visit_link *link = visit_find_link(visit, node);
    visit->last_link = link ? (uint32_t)(link - visit->links.at) : visit->links.count;
    if (link)
        return link;
    if (!must(c, vec_reserve(&visit->links, 1) &&
                     map_put(&visit->link_slots, node, visit->links.count)))
        return NULL;
    link = &visit->links.at[visit->links.count++];
    *link = (struct visit_link){.node = node};
    return link;
}

void visit_learn_node(struct collector *c, struct visit *visit, node_id node,
                      enum involvement involvement)
{
    struct trace_id id = {involvement, node};
    if (!set_has(&visit->known_nodes, id))
        must(c, set_add(&visit->known_nodes, id) && set_add(&visit->unreported_nodes, id));
}

void visit_report(struct collector *c, struct visit *visit, node_id to, struct message message)
{
    message.trace = visit->trace;
    message.traces = visit->unreported_nodes.at;
    message.trace_count = visit->unreported_nodes.count;
    post(c, to, &message);
    visit->unreported_nodes.count = 0;
}

void visits_stir_waiting(struct collector *c)
{
    VEC_EACH (visit, &c->visits)
        (*visit)->stirred |= (*visit)->neighbors.count > 0 || (*visit)->report_owed;
    c->stirred = true;
}

void visits_forget_seen(struct collector *c)
{
    VEC_EACH (visit, &c->visits) {
        mem_free((*visit)->seen);
        (*visit)->seen = NULL;
    }
}

static void visit_free(struct visit *visit)
{
    VEC_EACH (link, &visit->links)
        vec_free(&link->outbox);
    VEC_EACH (neighbors, &visit->neighbors)
        vec_free(&neighbors->objects);
    vec_free(&visit->entries);
    vec_free(&visit->stops);
    mem_free(visit->seen);
    vec_free(&visit->links);
    map_free(&visit->link_slots);
    vec_free(&visit->neighbors);
    vec_free(&visit->known_nodes);
    vec_free(&visit->unreported_nodes);
    vec_free(&visit->black_entries);
    vec_free(&visit->black_exits);
    mem_free(visit);
}

void visits_free(struct collector *c)
{
    VEC_EACH (visit, &c->visits)
        visit_free(*visit);
    vec_free(&c->visits);
}

void visit_remove(struct collector *c, struct visit *visit, bool aborted)
{
    c->tombstones[c->next_tombstone++ % TOMBSTONE_COUNT] =
        (struct tombstone){visit->trace, aborted};
    uint32_t place = 0;
    while (c->visits.at[place] != visit)
        place++;
    c->visits.count--;
    memmove(&c->visits.at[place], &c->visits.at[place + 1],
            (c->visits.count - place) * sizeof *c->visits.at);
    visit_free(visit);

    visits_stir_waiting(c);
}
