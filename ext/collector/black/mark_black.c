/* Blackens a visit's entries, and the exits that their hosts ask for. */
#include "collector/black/mark_black.h"

#include "collector/black/reachability.h"
#include "collector/core/job.h"
#include "collector/gray/mark_gray.h"
#include "collector/heuristic/retry.h"

enum {
    LARGE_SHARE_DIVISOR = 4
};

/* Moves the visit on to the request's round. False if it is in a later one already. */
static bool enter_round(struct collector *c, struct visit *visit, const struct message *request)
{
    struct round round = {request->other, request->number};
    if (visit->blackening != 0 && round.view <= visit->round.view)
        return same_round(round, visit->round);
    if (++c->last_blackening == 0)
        c->last_blackening++;
    visit->round = round;
    visit->blackening = c->last_blackening;
    visit->black_entries.count = visit->black_exits.count = 0;
    visit->first_round = visit->blacken_ack_owed = visit->report_owed = false;
    VEC_EACH (link, &visit->links)
        link->black_acks_awaited = 0;
    visits_stir_waiting(c);
    return true;
}

static bool has_holder_away(const struct collector *c, struct entry *entry)
{
    for (uint32_t i = 0; i < entry->holder_count; i++)
        if (c->peers.at[entry_holders(entry)[i].peer].away)
            return true;
    return false;
}

static void blacken_entry(struct collector *c, struct visit *visit, struct entry *entry)
{
    if (!entry || entry->state.black_in == visit->blackening)
        return;
    entry->state.black_in = 0;
    if (has_white_holder(entry) || has_holder_away(c, entry))
        return;
    if (!is_isolated(c, &entry->state)) {
        heuristic_doubt_entry(c, entry);
        return;
    }
    if (!must(c, vec_push(&visit->black_entries, entry_slot(c, entry))))
        return;
    entry->state.black_in = visit->blackening;
    for (uint32_t i = 0; i < entry->holder_count; i++) {
        struct visit_link *link =
            visit_obtain_link(c, visit, c->peers.at[entry_holders(entry)[i].peer].node);
        must(c, link && vec_push(&link->outbox, entry_object(c, entry)));
    }
}

static void ask_holders(struct collector *c, struct visit *visit)
{
    struct message mark_black = MESSAGE(MSG_MARK_BLACK, .trace = visit->trace,
                                        .other = visit->round.leader, .number = visit->round.view);
    VEC_EACH (link, &visit->links) {
        if (link->outbox.count == 0)
            continue;
        link->black_acks_awaited += post_split(c, link->node, mark_black, &link->outbox);
        link->outbox.count = 0;
        link->marked = true;
        visit_learn_node(c, visit, link->node, NODE_COLOURED);
    }
}

static void blacken_as_found(struct collector *c)
{
    struct visit *visit = c->job.subject;
    JOB_EACH (i, c, visit->entries.count)
        blacken_entry(c, visit, entry_find(c, visit->entries.at[i]));
    ask_holders(c, visit);
}

/* Mark gray found the entries in the order of the graph's edges. In the order of their slots, all
 * later passes over them, here and at their holders, read memory in sequence. */
static void blacken_by_slot(struct collector *c)
{
    struct visit *visit = c->job.subject;
    JOB_EACH (slot, c, c->entries.count)
        blacken_entry(c, visit, visit_entry(c, visit, slot));
    ask_holders(c, visit);
}

void mark_black_on_blacken(struct collector *c, struct visit *visit, const struct message *request)
{
    static job_pass *const as_found[] = {blacken_as_found, NULL};
    static job_pass *const by_slot[] = {blacken_by_slot, NULL};
    mark_gray_flush(c, visit); /* empties the outboxes */
    if (!enter_round(c, visit, request))
        return;
    visit->first_round = request->words[0] != 0;
    visit->blacken_ack_owed = visit->all_blackened = true;
    bool has_large_share = visit->entries.count > c->entries.count / LARGE_SHARE_DIVISOR;
    job_begin(c, has_large_share ? by_slot : as_found, visit);
}

static void blacken_exit(struct collector *c, struct visit *visit, struct exit *exit)
{
    if (!is_isolated(c, &exit->state))
        heuristic_doubt_exit(c, exit);
    else if (must(c, vec_push(&visit->black_exits, exit_slot(c, exit))))
        exit->state.black_in = visit->blackening;
    else
        retry_exit(c, exit);
}

void mark_black_on_request(struct collector *c, node_id from, const struct message *request)
{
    post(c, from, &MESSAGE(MSG_MARK_BLACK_ACK, .trace = request->trace, .number = request->number));

    bool is_new = !visit_find(c, request->trace);
    struct visit *visit = visit_obtain(c, request->trace);
    struct visit_link *link = visit ? visit_obtain_link(c, visit, from) : NULL;
    if (link) {
        link->responsible = visit->stirred = true;
        if (is_new)
            visit->unreported_nodes.count = 0; /* the sender reports us */
        if (!enter_round(c, visit, request))
            return;
    }

    uint32_t peer = peer_find(c, from);
    struct exit *exit = NULL;
    for (uint32_t i = 0; i < request->word_count; i++) {
        /* If the exit has gone, its delete is on the way, and that makes the entry eligible. */
        exit = exit_find_after(c, exit, peer, request->words[i]);
        if (exit && link)
            blacken_exit(c, visit, exit);
        else if (exit)
            retry_exit(c, exit);
    }
}

void mark_black_on_ack(struct visit *visit, node_id from, const struct message *ack)
{
    struct visit_link *link = visit_find_link(visit, from);
    if (link && ack->number == visit->round.view)
        count_down(&link->black_acks_awaited, 1);
}

void mark_black_on_confirm(struct collector *c, struct visit *visit, const struct message *request)
{
    if (!enter_round(c, visit, request))
        return;
    visit->report_owed = true;
    visit->tally_wanted = request->words[0] != 0;
}

static bool awaits_holders(const struct visit *visit)
{
    VEC_EACH (link, &visit->links)
        if (link->black_acks_awaited > 0)
            return true;
    return false;
}

void mark_black_flush(struct collector *c, struct visit *visit)
{
    if (visit->blacken_ack_owed && !awaits_holders(visit)) {
        visit->blacken_ack_owed = false;
        visit_report(c, visit, visit->trace.node,
                     MESSAGE(MSG_BLACKEN_ACK, .number = visit->round.view,
                             WORDS(visit->black_entries.count)));
    }
    if (visit->report_owed)
        reachability_report(c, visit);
}
