/* Answers a search from the summary's back lists. */
#include "collector/search/question.h"

#include "collector/heuristic/heuristic.h"
#include "collector/search/nearby.h"

enum {
    EXIT_RECORD_WORDS = 3 + MOST_NEARBY * ENTRY_RECORD_WORDS,

    /* A root that is no older than so many collections, or summaries, may be a passing one. */
    PASSING_ROOT_AGE = 2,
};

static void put(u64_vec *answer, uint64_t word)
{
    *vec_element(answer, answer->count++) = word;
}

void question_put_entry(struct collector *c, struct entry *entry, u64_vec *answer)
{
    entry->searched = true;
    put(answer, entry_object(c, entry));
    uint64_t *is_partial = &answer->at[answer->count++], *named = &answer->at[answer->count++];
    *named = 0;
    for (uint32_t i = 0; i < entry->holder_count && i < MOST_HOLDERS_NAMED; i++) {
        const struct holder *holder = &entry_holders(entry)[i];
        node_id node = c->peers.at[holder->peer].node;
        if (!courier_reaches(c, node))
            continue;
        put(answer, node);
        put(answer, holder->timestamp);
        ++*named;
    }
    *is_partial = *named < entry->holder_count;
}

/* A program that walks a graph leaves a trail of such roots. A search that relied on one would
 * have to be repeated at the walker's next step, and so on for ever. */
static bool may_be_passing_root(const struct collector *c, const struct exit *exit)
{
    if (exit->isolated_in != 0)
        return c->graph.serial - exit->isolated_in <= PASSING_ROOT_AGE;
    return !exit->relied_on &&
           c->host.epoch(c->host.context) - exit->state.touched_in <= PASSING_ROOT_AGE;
}

/* Suspects that reach each other would each search the same graph. So a search ends at a suspect
 * whose own has been put off, or is that of a higher node. */
static bool takes_over(struct collector *c, struct entry *entry, enum rigour rigour,
                       node_id initiator)
{
    if (entry->postponed)
        return true;
    if (c->config.self <= initiator || (!is_eligible(entry) && !entry->in_search))
        return false;
    /* An open search may have passed a link that has been lost since. Only a new link can rely on
     * whatever that finds. */
    if (rigour == RIGOUR_STRICT || entry->footing == FOOTING_SHAKEN)
        heuristic_doubt_entry(c, entry);
    took(c, PATH_SUSPECT_HANDED_ON);
    return true;
}

static enum prospect find_stand_in(struct collector *c, const struct nearby *list,
                                   enum rigour rigour, node_id initiator)
{
    for (uint32_t i = 0; i < list->count && rigour == RIGOUR_LENIENT; i++)
        if (entry_at(c, list->at[i])->footing == FOOTING_SUPPORTED)
            return PROSPECT_LIVE;
    for (uint32_t i = 0; i < list->count; i++)
        if (takes_over(c, entry_at(c, list->at[i]), rigour, initiator))
            return PROSPECT_HANDED_ON;
    return PROSPECT_GARBAGE;
}

/* Fills in the list if the search has to go on from the exit. */
static enum prospect examine(struct collector *c, struct exit *exit, enum rigour rigour,
                             node_id initiator, struct nearby *list)
{
    bool in_use = !is_isolated(c, &exit->state), is_root = exit->state.vertex == NO_VERTEX;
    if (rigour == RIGOUR_STRICT && is_root && may_be_passing_root(c, exit))
        return PROSPECT_IN_USE;
    if (rigour == RIGOUR_INSISTENT || (rigour == RIGOUR_STRICT ? is_root : in_use)) {
        heuristic_doubt_exit(c, exit);
        return PROSPECT_LIVE;
    }
    struct nearby precursors = nearby_entries(c, exit->state.vertex);
    exit->relied_on |= !is_nothing_nearby(&precursors);
    enum prospect prospect = find_stand_in(c, &precursors, rigour, initiator);
    if (prospect != PROSPECT_GARBAGE)
        return prospect;
    *list = precursors;
    return in_use ? PROSPECT_IN_USE : list->is_partial ? PROSPECT_OBSCURE : PROSPECT_GARBAGE;
}

static void answer_one(struct collector *c, const uint64_t *question, enum rigour rigour,
                       node_id initiator, u64_vec *answer)
{
    uint32_t host = peer_find(c, question[0]);
    struct exit *exit = exit_find(c, host, question[1]);
    struct nearby list = {0};
    /* With a later timestamp the host has sent the reference again, and it is still on its way. */
    if (!exit || (exit->timestamp < question[2] && follows(c, RULE_SEARCH_COMPARES_TIMESTAMPS)))
        put(answer, PROSPECT_CHANGING);
    else
        put(answer, examine(c, exit, rigour, initiator, &list));
    put(answer, exit ? c->peers.at[host].sent_home : 0);
    put(answer, list.count);
    for (uint32_t i = 0; i < list.count; i++)
        question_put_entry(c, entry_at(c, list.at[i]), answer);
}

bool questions_answer(struct collector *c, const struct parcel *questions, u64_vec *answer)
{
    if (questions->word_count % QUESTION_WORDS != 1 || questions->words[0] > RIGOUR_INSISTENT ||
        !vec_reserve(answer, MOST_PARCEL_WORDS))
        return false;
    put(answer, c->graph.summary ? c->graph.summary->epoch : 0);
    for (uint32_t i = 1;
         i < questions->word_count && answer->count + EXIT_RECORD_WORDS <= MOST_PARCEL_WORDS;
         i += QUESTION_WORDS)
        answer_one(c, &questions->words[i], (enum rigour)questions->words[0],
                   questions->route.nodes[0], answer);
    return true;
}
