/* The switches that sites.py plants in a copy of the collector. One build thus holds every mutant,
 * and the variable MUTANT says which one is on. Each switch also notes whether being on would have
 * made a difference, so a mutant need only face the tests that reach it. */
#ifndef DGC_MUTANTS_SWITCH_H
#define DGC_MUTANTS_SWITCH_H

#include <stdbool.h>

enum {
    MOST_MUTANTS = 8192
};

extern long mutant_on; /* -1: none */
extern bool mutant_reached[MOST_MUTANTS];

/* If the variable MUTANT_CENSUS names a file, appends to it which of the first MUTANT_COUNT mutants
 * have been reached since the last call, a byte for each. A program also does this as it ends. */
void mutant_take_census(void);

static inline bool mutant_drops(int number)
{
    mutant_reached[number] = true;
    return mutant_on == number;
}

static inline bool mutant_negate(int number, bool value)
{
    return value != mutant_drops(number);
}

/* The condition is still evaluated, for its side effects. */
static inline bool mutant_true(int number, bool value)
{
    return value || mutant_drops(number);
}

static inline bool mutant_false(int number, bool value)
{
    return value && !mutant_drops(number);
}

#endif
