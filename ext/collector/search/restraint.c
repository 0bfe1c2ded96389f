/* Keeps the postponed suspects, and the time at which they come back. */
#include "collector/search/restraint.h"

#include "collector/heuristic/heuristic.h"

enum {
    MOST_DOUBLINGS = 4
};

void restraint_begin(struct collector *c)
{
    struct restraint *restraint = &c->restraint;
    if (c->now > restraint->until + (c->config.retry_ms << MOST_DOUBLINGS))
        restraint->in_a_row = 0;
    restraint->until =
        c->now + backed_off(c->config.retry_ms, restraint->in_a_row++, MOST_DOUBLINGS);
}

bool restraint_postpone(struct collector *c, struct entry *entry)
{
    if (!entry->postponed && !vec_push(&c->restraint.postponed, entry_object(c, entry)))
        return false;
    took(c, PATH_SEARCH_POSTPONED);
    entry->postponed = true;
    return true;
}

void restraint_flush(struct collector *c)
{
    u64_vec *postponed = &c->restraint.postponed;
    if (restraint_is_on(c)) {
        if (postponed->count > 0)
            wake_at(c, c->restraint.until);
        return;
    }
    VEC_EACH (object, postponed) {
        struct entry *entry = entry_find(c, *object);
        if (entry) {
            entry->postponed = false;
            heuristic_doubt_entry(c, entry);
        }
    }
    vec_free(postponed);
}
