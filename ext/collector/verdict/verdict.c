/* Spreads liveness through the evidence. What it does not reach is garbage. */
#include "collector/verdict/verdict.h"

#include "collector/core/job.h"

static void queue_for(struct evidence *evidence, uint32_t member, node_id node, uint64_t object)
{
    u64_vec *outbox = &evidence->correspondents.at[member].outbox;
    must(evidence->c, vec_push(outbox, node) && vec_push(outbox, object));
}

static void set_live(struct evidence *evidence, uint32_t index)
{
    struct evidence_vertex *vertex = &evidence->vertices.at[index];
    if (vertex->live)
        return;
    vertex->live = evidence->any_live = true;
    evidence->garbage_count -= vertex->stayed_black;
    must(evidence->c, vec_push(&evidence->newly_live, index));
}

static void spread_from_newest(struct evidence *evidence)
{
    const struct evidence_vertex *vertex =
        &evidence->vertices.at[evidence->newly_live.at[--evidence->newly_live.count]];
    for (uint32_t i = vertex->first_edge; i != NONE; i = evidence->edges.at[i].next) {
        const struct evidence_edge *edge = &evidence->edges.at[i];
        if (edge->to_member)
            queue_for(evidence, edge->target, evidence->sites.at[vertex->site].node,
                      vertex->object);
        else
            set_live(evidence, edge->target);
    }
}

static bool is_live_in_itself(const struct evidence_vertex *vertex)
{
    if (vertex->stayed_black)
        return vertex->holders_unaccounted != 0 || vertex->is_neighbor;
    return vertex->site != NONE && !vertex->is_neighbor;
}

static void find_live(struct collector *c)
{
    struct evidence *evidence = c->job.subject;
    JOB_EACH (i, c, evidence->vertices.count)
        if (evidence->untrusted || is_live_in_itself(&evidence->vertices.at[i]))
            set_live(evidence, i);
    evidence->any_live |= evidence->untrusted;
}

static void spread_liveness(struct collector *c)
{
    struct evidence *evidence = c->job.subject;
    JOB_EACH (spread, c, c->job.cursor + evidence->newly_live.count)
        spread_from_newest(evidence);
}

void verdict_decide(struct evidence *evidence)
{
    static job_pass *const passes[] = {find_live, spread_liveness, NULL};
    job_begin(evidence->c, passes, evidence);
}

/* A node's black exits are among those that their hosts asked for. So equal counts mean that every
 * holder of every black entry was confirmed, with only black entries on its back list. */
bool verdict_accept_tally(struct evidence *evidence)
{
    bool balances = !evidence->any_live && !evidence->untrusted && !evidence->lacks_tally &&
                    evidence->vertices.count == 0;
    VEC_EACH (site, &evidence->sites)
        balances &= site->holders_untallied == 0 || !follows(evidence->c, RULE_TALLY_BALANCES);
    return evidence->all_black_is_garbage = balances;
}

bool verdict_any_garbage(const struct evidence *evidence)
{
    return evidence->garbage_count > 0 || evidence->all_black_is_garbage;
}

void verdict_list_garbage(struct evidence *evidence)
{
    JOB_EACH (i, evidence->c, verdict_any_garbage(evidence) ? evidence->vertices.count : 0) {
        const struct evidence_vertex *vertex = &evidence->vertices.at[i];
        if (vertex->stayed_black && !vertex->live)
            must(evidence->c, vec_push(&evidence->sites.at[vertex->site].garbage, vertex->object));
    }
}

void verdict_queue_neighbors(struct evidence *evidence)
{
    VEC_EACH (vertex, &evidence->vertices)
        if (vertex->is_neighbor && !vertex->live)
            queue_for(evidence, vertex->owner, evidence->sites.at[vertex->site].node,
                      vertex->object);
}

void verdict_subscribe(struct evidence *evidence, uint32_t member, const uint64_t *pairs,
                       uint32_t word_count)
{
    for (uint32_t i = 0; i < word_count; i += 2) {
        uint32_t index = evidence_find(evidence, pairs[i], pairs[i + 1]);
        if (index != NONE && evidence->vertices.at[index].stayed_black &&
            !evidence->vertices.at[index].live)
            evidence_add_edge(evidence, index, member, true);
        else
            queue_for(evidence, member, pairs[i], pairs[i + 1]);
    }
}

void verdict_mark_live(struct evidence *evidence, const uint64_t *pairs, uint32_t word_count)
{
    for (uint32_t i = 0; i < word_count; i += 2) {
        uint32_t index = evidence_find(evidence, pairs[i], pairs[i + 1]);
        if (index != NONE)
            set_live(evidence, index);
    }
    while (evidence->newly_live.count > 0)
        spread_from_newest(evidence);
}
