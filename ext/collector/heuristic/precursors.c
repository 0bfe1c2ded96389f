/* Restoration of eligibility. One pass over the summary serves all exits. */
#include "collector/heuristic/precursors.h"

#include "collector/core/job.h"
#include "collector/tables/warm.h"

/* A back list's hash is the sum of its entries' hashes, once for each path to the exit. The modulus
 * is prime, so many paths cannot make an entry vanish from the sum. If a changed list hashes as
 * before, about one chance in 2^61, no trace follows and a cycle may leak. Nothing live is lost. */
#define HASH_MODULUS ((UINT64_C(1) << 61) - 1)

/* The remainder of a number that is below twice the modulus. */
static uint64_t reduced(uint64_t hash)
{
    return hash < HASH_MODULUS ? hash : hash - HASH_MODULUS;
}

/* What matters about the entries that reach a vertex. */
struct precursors {
    uint64_t hash;
    uint32_t traced_in;   /* the latest entry.traced_in among them */
    uint32_t entry_slot;  /* one of them, eligible if any is; NO_SLOT if all have gone */
    bool reach_owed_exit; /* through this vertex */
};

static bool holds_eligible(const struct collector *c, const struct precursors *precursors)
{
    return precursors->entry_slot != NO_SLOT && is_eligible(&c->entries.at[precursors->entry_slot]);
}

static struct precursors of_entry(const struct collector *c, const struct entry *entry)
{
    if (!entry)
        return (struct precursors){.entry_slot = NO_SLOT};
    return (struct precursors){.hash = reduced(scramble(entry_object(c, entry) + 1) >> 3),
                               .traced_in = entry->traced_in,
                               .entry_slot = entry_slot(c, entry)};
}

static inline struct precursors gather(const struct collector *c, const struct precursors *hubs,
                                       uint32_t vertex)
{
    struct precursors all = {.entry_slot = NO_SLOT};
    struct vertices before = predecessors(&c->graph, vertex);
    for (uint32_t i = 0; i < before.count; i++) {
        struct precursors some = is_entry_vertex(&c->graph, before.at[i])
                                     ? of_entry(c, entry_at(c, before.at[i]))
                                     : hubs[before.at[i] - c->graph.summary->entry_count];
        all.hash = reduced(all.hash + some.hash);
        if (some.traced_in > all.traced_in)
            all.traced_in = some.traced_in;
        if (all.entry_slot == NO_SLOT || holds_eligible(c, &some))
            all.entry_slot = some.entry_slot;
    }
    return all;
}

static void compare_with_last_time(struct collector *c, struct exit *exit,
                                   const struct precursors *precursors)
{
    bool was_rooted = exit->isolated_in + 1 < c->graph.serial || exit->isolated_in == 0;
    bool missed_by_trace =
        precursors->traced_in > exit->isolated_in && follows(c, RULE_TURNED_AWAY_RESTORES);
    bool changed = precursors->hash != exit->precursors &&
                   (was_rooted || follows(c, RULE_PRECURSORS_OF_ISOLATED_EXIT));
    if (missed_by_trace)
        took(c, PATH_SECOND_PRECURSOR_CASE);
    else if (changed)
        took(c, PATH_FOURTH_PRECURSOR_CASE);
    else if (was_rooted)
        took(c, PATH_THIRD_PRECURSOR_CASE);
    exit->owed = exit->owed || missed_by_trace || changed;
    exit->precursors = precursors->hash;
    exit->isolated_in = c->graph.serial;
}

/* An exit whose host is away is reviewed on the host's return. */
static bool awaits_trace(const struct collector *c, const struct exit *exit)
{
    return exit->owed && exit->peer != NO_PEER && !c->peers.at[exit->peer].away;
}

/* The trace that coloured a precursor has missed the owed exit, so must be followed by another. */
static void restore_gray_precursors(struct collector *c, struct precursors *hubs, uint32_t vertex)
{
    struct vertices before = predecessors(&c->graph, vertex);
    for (uint32_t i = 0; i < before.count; i++) {
        struct entry *entry = entry_at(c, before.at[i]);
        if (!is_entry_vertex(&c->graph, before.at[i]))
            hubs[before.at[i] - c->graph.summary->entry_count].reach_owed_exit = true;
        else if (entry && entry->visit && follows(c, RULE_DEBTS_OUTLIVE_VISIT))
            heuristic_doubt_entry(c, entry);
    }
}

static void review_exit(struct collector *c, struct exit *exit)
{
    struct precursors *hubs = c->heuristic.hubs;
    struct precursors precursors = gather(c, hubs, exit->state.vertex);
    if (exit->isolated_in != c->graph.serial)
        compare_with_last_time(c, exit, &precursors);
    if (!awaits_trace(c, exit))
        return;
    if (c->visits.count > 0)
        restore_gray_precursors(c, hubs, exit->state.vertex);
    /* An outdated exit is reviewed again with the next summary. */
    if (!is_isolated(c, &exit->state) || precursors.entry_slot == NO_SLOT)
        return;
    if (holds_eligible(c, &precursors))
        took(c, PATH_FIRST_PRECURSOR_CASE);
    struct entry *precursor = &c->entries.at[precursors.entry_slot];
    if (exit->relied_on)
        heuristic_doubt_entry(c, precursor);
    else
        heuristic_suspect_new_link(c, precursor);
    exit->owed = false;
}

static void gather_hubs(struct collector *c)
{
    struct precursors *hubs = c->heuristic.hubs;
    JOB_EACH (hub, c, c->graph.summary->hub_count)
        hubs[hub] = gather(c, hubs, c->graph.summary->entry_count + hub);
}

static void review_exits(struct collector *c)
{
    uint32_t first = first_exit_vertex(&c->graph), count = c->graph.summary->exit_count;
    JOB_EACH (i, c, count) {
        if (i % WARM_BATCH == 0)
            warm_back_lists(c, &c->graph.summary->slots[first + i], count - i);
        struct exit *exit = exit_at(c, first + i);
        if (exit)
            review_exit(c, exit);
    }
}

static void restore_through_hubs(struct collector *c)
{
    const struct summary *summary = c->graph.summary;
    JOB_EACH (i, c, summary->hub_count) {
        uint32_t hub = summary->hub_count - 1 - i;
        if (c->heuristic.hubs[hub].reach_owed_exit)
            restore_gray_precursors(c, c->heuristic.hubs, summary->entry_count + hub);
    }
}

static void end_review(struct collector *c)
{
    mem_free(c->heuristic.hubs);
    c->heuristic.hubs = NULL;
}

void precursors_review(struct collector *c)
{
    static job_pass *const passes[] = {gather_hubs, review_exits, restore_through_hubs, end_review,
                                       NULL};
    struct heuristic *heuristic = &c->heuristic;
    heuristic->review_due = false;
    /* An exit that is owed again must be passed again, also by a visit that has seen it. */
    visits_forget_seen(c);
    if (!c->graph.summary || !follows(c, RULE_HEURISTIC))
        return;
    heuristic->hubs = mem_zeroed(c->graph.summary->hub_count, sizeof *heuristic->hubs);
    if (must(c, heuristic->hubs != NULL))
        job_begin(c, passes, NULL);
    else
        heuristic->retry_wanted = true;
}
