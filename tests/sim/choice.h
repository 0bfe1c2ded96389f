/* Random choices from lists, for the plans of random runs. */
#ifndef DGC_SIM_CHOICE_H
#define DGC_SIM_CHOICE_H

#include "unit/random.h"

static inline uint32_t pick(uint64_t *random, const uint32_t *choices, uint32_t count)
{
    return choices[random_below(random, count)];
}

#define PICK(random, ...)                                                                          \
    pick(random, (const uint32_t[]){__VA_ARGS__},                                                  \
         sizeof((const uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t))

/* The place of one of the weights, which must not all be zero. */
static inline uint32_t weighted(uint64_t *random, const uint32_t *weights, uint32_t count)
{
    uint32_t total = 0, choice = 0;
    for (uint32_t i = 0; i < count; i++)
        total += weights[i];
    for (uint32_t point = random_below(random, total); point >= weights[choice]; choice++)
        point -= weights[choice];
    return choice;
}

#endif
