/* Takes suspects for searches, and decides what becomes of each when its search ends. */
#include "collector/search/search.h"

#include "collector/heuristic/heuristic.h"
#include "collector/search/restraint.h"
#include "collector/search/rounds.h"

enum {
    /* More at once are left to traces, which share their work. */
    MOST_SUSPECTS = 512,
    MOST_OPEN_SEARCHES = 8,
};

static void settle_suspect(struct collector *c, const struct back_search *search,
                           const struct upstream_entry *suspect)
{
    struct entry *entry = entry_find(c, suspect->object);
    if (!entry)
        return;
    entry->in_search = false;
    heuristic_enqueue(c, entry);
    if (suspect->prospect >= PROSPECT_HANDED_ON) {
        if (suspect->prospect == PROSPECT_LIVE && entry->footing != FOOTING_SHAKEN)
            entry->footing = FOOTING_SUPPORTED;
        entry->searches_missed = 0;
        return;
    }
    if (search->held_back && restraint_postpone(c, entry))
        return;
    bool is_hopeless = search->state == SEARCH_FAILED || suspect->prospect == PROSPECT_OBSCURE;
    took(c, is_hopeless ? PATH_SEARCH_LEFT_TO_TRACE : PATH_SEARCH_REPEATED);
    if (is_hopeless)
        entry->searches_missed = MOST_SEARCHES_MISSED;
    else if (entry->searches_missed < MOST_SEARCHES_MISSED)
        entry->searches_missed++;
    heuristic_doubt_entry(c, entry);
}

static void end_search(struct collector *c, uint32_t place)
{
    struct back_search *search = &c->searches.at[place];
    for (uint32_t suspect = 0; suspect < search->suspect_count; suspect++)
        settle_suspect(c, search, &search->graph.entries.at[suspect]);
    if (search->insisted && search_is_deep(search))
        restraint_begin(c);
    c->stats.traces_wasted += !search->found_garbage;
    upstream_free(&search->graph);
    vec_swap_remove(&c->searches, place);
}

/* Takes over the entry's duty to be traced. */
static void add_suspect(struct collector *c, struct back_search *search, struct entry *entry)
{
    if (search_has_ended(search) || !upstream_add_suspect(c, &search->graph, entry)) {
        search->state = SEARCH_FAILED;
        entry->searches_missed = MOST_SEARCHES_MISSED;
        heuristic_enqueue(c, entry);
        return;
    }
    search->suspect_count++;
    entry->in_search = true;
    entry->vulnerable = false;
    entry->footing = FOOTING_UNKNOWN;
}

/* Leaves in the queue only the suspects that need a trace. False if no search has begun. */
static bool begin_searches(struct collector *c)
{
    struct back_search lenient = {.rigour = RIGOUR_LENIENT}, strict = {.rigour = RIGOUR_STRICT};
    u32_vec *suspects = &c->heuristic.suspects;
    if (suspects->count == 0 || suspects->count > MOST_SUSPECTS ||
        c->searches.count >= MOST_OPEN_SEARCHES || !vec_reserve(&c->searches, 2))
        return false;
    for (uint32_t i = suspects->count; i-- > 0;) {
        struct entry *entry = &c->entries.at[suspects->at[i]];
        if (entry->searches_missed == MOST_SEARCHES_MISSED)
            continue;
        vec_swap_remove(suspects, i);
        if (!heuristic_dequeued(c, entry) || entry->in_search)
            continue;
        if (entry->footing == FOOTING_SUPPORTED)
            entry->vulnerable = false;
        else
            add_suspect(c, entry->footing == FOOTING_SHAKEN ? &strict : &lenient, entry);
    }
    const struct back_search both[] = {lenient, strict};
    for (size_t i = 0; i < sizeof both / sizeof *both; i++) {
        if (both[i].graph.sites.count == 0)
            continue;
        c->searches.at[c->searches.count++] = both[i];
        c->stats.traces_started++;
    }
    return lenient.graph.sites.count + strict.graph.sites.count > 0;
}

static void advance_searches(struct collector *c)
{
    for (uint32_t i = c->searches.count; i-- > 0;) {
        rounds_advance(c, &c->searches.at[i]);
        if (search_has_ended(&c->searches.at[i]))
            end_search(c, i);
    }
}

/* Searches make suspects too, which a trace would otherwise take. */
void searches_flush(struct collector *c)
{
    if (!searches_are_on(c))
        return;
    restraint_flush(c);
    do
        advance_searches(c);
    while (begin_searches(c));
}

void search_receive(struct collector *c, node_id from, const struct message *message)
{
    struct parcel parcel;
    if (!courier_receive(c, from, message, &parcel))
        return;
    if (!parcel_is_answer(&parcel)) {
        rounds_on_request(c, &parcel);
        return;
    }
    VEC_EACH (search, &c->searches)
        rounds_on_answer(c, search, &parcel);
}

void searches_free(struct collector *c)
{
    VEC_EACH (search, &c->searches)
        upstream_free(&search->graph);
    vec_free(&c->searches);
    vec_free(&c->restraint.postponed);
}
