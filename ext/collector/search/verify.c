/* Tests the items by the epochs of their last barriers, so a search keeps no state on a node. */
#include "collector/search/verify.h"

#include "collector/heuristic/heuristic.h"
#include "collector/listing/export.h"
#include "collector/search/nearby.h"

/* Epochs wrap, so a very old barrier can pass for a new one. A trace then has to do the work. */
static bool is_left_alone(const struct collector *c, const struct item_state *state, uint64_t since)
{
    uint32_t age = c->host.epoch(c->host.context) - (uint32_t)since;
    return is_isolated(c, state) &&
           (state->touched_in - (uint32_t)since > age || !follows(c, RULE_SEARCH_TESTS_EPOCHS));
}

static bool confirm_entry(struct collector *c, const uint64_t *reference, uint64_t since)
{
    struct entry *entry = entry_find(c, reference[1]);
    uint32_t holder = peer_find(c, reference[2]);
    if (!entry || holder == NO_PEER || !is_left_alone(c, &entry->state, since) ||
        (c->peers.at[holder].came_home < reference[3] && follows(c, RULE_SEARCH_AWAITS_CALLS)))
        return false;
    entry->confirmed = true;
    return true;
}

static bool confirm_exit(struct collector *c, const uint64_t *reference, uint64_t since)
{
    struct exit *exit = exit_find(c, peer_find(c, reference[0]), reference[1]);
    if (!exit || !is_left_alone(c, &exit->state, since))
        return false;
    exit->confirmed = true;
    return true;
}

bool verify_references(struct collector *c, const struct parcel *request)
{
    bool confirmed = request->word_count % VERIFY_WORDS == 1;
    for (uint32_t i = 1; confirmed && i < request->word_count; i += VERIFY_WORDS) {
        const uint64_t *reference = &request->words[i];
        confirmed = reference[0] == c->config.self ? confirm_entry(c, reference, request->words[0])
                                                   : confirm_exit(c, reference, request->words[0]);
    }
    return confirmed;
}

/* A delete that is out of date removes no holder, but makes the entry a suspect. */
static void warn_host(struct collector *c, struct exit *exit)
{
    if (exit->peer != NO_PEER && courier_reaches(c, c->peers.at[exit->peer].node) &&
        peer_mail(c, exit->peer, &MESSAGE(MSG_DELETE, WORDS(exit->object, 0))))
        exit->relied_on = false;
}

/* What relied on the swept entry would become a suspect after the next local collection. It does so
 * now, or a chain of cycles would take a collection for each link. */
static void suspect_what_follows(struct collector *c, uint32_t swept_vertex)
{
    const struct nearby exits = nearby_exits(c, swept_vertex);
    for (uint32_t i = 0; i < exits.count; i++) {
        struct exit *exit = exit_at(c, exits.at[i]);
        if (!exit->relied_on || exit->confirmed)
            continue;
        const struct nearby precursors = nearby_entries(c, exits.at[i]);
        if (precursors.count > 0)
            heuristic_doubt_entry(c, entry_at(c, precursors.at[0]));
        else if (!precursors.is_partial)
            warn_host(c, exit);
    }
}

void verify_discard(struct collector *c, const struct parcel *request)
{
    for (uint32_t i = 1; i < request->word_count; i++) {
        struct entry *entry = entry_find(c, request->words[i]);
        if (!entry)
            continue;
        /* Garbage can still be touched: through a weak link, or by a hand-off that will fail. */
        if (!entry->confirmed || !is_left_alone(c, &entry->state, request->words[0])) {
            heuristic_doubt_entry(c, entry);
            continue;
        }
        uint32_t vertex = entry->state.vertex;
        c->stats.entries_swept++;
        entry_remove(c, entry);
        suspect_what_follows(c, vertex);
    }
}
