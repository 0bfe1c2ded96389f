/* Tells live entries from garbage, in the evidence that the reports have given. */
#include "collector/core/job.h"
#include "collector/verdict/evidence.h"

/* ---- Deciding ---- */

static void queue_for(struct verdict *verdict, uint32_t member, node_id node, uint64_t object)
{
    u64_vec *outbox = &verdict->outboxes[member];
    must(verdict->c, vec_push(outbox, node) && vec_push(outbox, object));
}

static void set_live(struct verdict *verdict, uint32_t index)
{
    struct evidence_vertex *vertex = &verdict->vertices.at[index];
    if (vertex->live)
        return;
    vertex->live = verdict->any_live = true;
    verdict->garbage_count -= vertex->stayed_black;
    must(verdict->c, vec_push(&verdict->newly_live, index));
}

static void spread_from_newest(struct verdict *verdict)
{
    const struct evidence_vertex *vertex =
        &verdict->vertices.at[verdict->newly_live.at[--verdict->newly_live.count]];
    for (uint32_t i = vertex->first_edge; i != NONE; i = verdict->edges.at[i].next) {
        const struct evidence_edge *edge = &verdict->edges.at[i];
        if (edge->to_member)
            queue_for(verdict, edge->target, verdict->sites.at[vertex->site].node, vertex->object);
        else
            set_live(verdict, edge->target);
    }
}

static bool is_live_in_itself(const struct evidence_vertex *vertex)
{
    if (vertex->stayed_black)
        return vertex->holders_unaccounted != 0 || vertex->is_neighbor;
    return vertex->site != NONE && !vertex->is_neighbor;
}

void verdict_find_live(struct verdict *verdict)
{
    JOB_EACH (i, verdict->c, verdict->vertices.count)
        if (verdict->untrusted || is_live_in_itself(&verdict->vertices.at[i]))
            set_live(verdict, i);
    verdict->any_live |= verdict->untrusted;
}

void verdict_spread_liveness(struct verdict *verdict)
{
    JOB_EACH (spread, verdict->c, verdict->c->job.cursor + verdict->newly_live.count)
        spread_from_newest(verdict);
}

/* A node's black exits are among those that their hosts asked for. So equal counts mean that every
 * holder of every black entry was confirmed, with only black entries on its back list. */
bool verdict_accept_tally(struct verdict *verdict)
{
    bool balances = !verdict->any_live && !verdict->untrusted && !verdict->lacks_tally &&
                    verdict->vertices.count == 0;
    VEC_EACH (site, &verdict->sites)
        balances &= site->holders_untallied == 0 || !follows(verdict->c, RULE_TALLY_BALANCES);
    return verdict->all_black_is_garbage = balances;
}

bool verdict_is_trusted(const struct verdict *verdict)
{
    return !verdict->untrusted;
}

bool verdict_any_live(const struct verdict *verdict)
{
    return verdict->any_live;
}

bool verdict_any_garbage(const struct verdict *verdict)
{
    return verdict->garbage_count > 0 || verdict->all_black_is_garbage;
}

void verdict_list_garbage(struct verdict *verdict)
{
    JOB_EACH (i, verdict->c, verdict_any_garbage(verdict) ? verdict->vertices.count : 0) {
        const struct evidence_vertex *vertex = &verdict->vertices.at[i];
        if (vertex->stayed_black && !vertex->live)
            must(verdict->c, vec_push(&verdict->sites.at[vertex->site].garbage, vertex->object));
    }
}

u64_vec *verdict_garbage(const struct verdict *verdict, node_id node)
{
    struct evidence_site *site = evidence_find_site(verdict, node);
    return site ? &site->garbage : NULL;
}

/* ---- Neighbors ---- */

void verdict_queue_neighbors(struct verdict *verdict)
{
    VEC_EACH (vertex, &verdict->vertices)
        if (vertex->is_neighbor && !vertex->live)
            queue_for(verdict, vertex->owner, verdict->sites.at[vertex->site].node, vertex->object);
}

void verdict_subscribe(struct verdict *verdict, uint32_t member, const uint64_t *pairs,
                       uint32_t word_count)
{
    for (uint32_t i = 0; i < word_count; i += 2) {
        uint32_t index = evidence_find(verdict, pairs[i], pairs[i + 1]);
        if (index != NONE && verdict->vertices.at[index].stayed_black &&
            !verdict->vertices.at[index].live)
            evidence_add_edge(verdict, index, member, true);
        else
            queue_for(verdict, member, pairs[i], pairs[i + 1]);
    }
}

void verdict_mark_live(struct verdict *verdict, const uint64_t *pairs, uint32_t word_count)
{
    for (uint32_t i = 0; i < word_count; i += 2) {
        uint32_t index = evidence_find(verdict, pairs[i], pairs[i + 1]);
        if (index != NONE)
            set_live(verdict, index);
    }
    while (verdict->newly_live.count > 0)
        spread_from_newest(verdict);
}

u64_vec *verdict_outbox(struct verdict *verdict, uint32_t member)
{
    return &verdict->outboxes[member];
}
