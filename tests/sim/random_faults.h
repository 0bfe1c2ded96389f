/* The faults and delays of a random run. Some come at any step, and some are aimed at messages. */
#ifndef DGC_SIM_RANDOM_FAULTS_H
#define DGC_SIM_RANDOM_FAULTS_H

#include "sim/world.h"

enum fault {
    FAULT_CRASH,
    FAULT_MANY_CRASHES,
    FAULT_RESTART, /* a new incarnation; the last of the kinds that every node sees alike */
    FAULT_FENCE,
    FAULT_FALSE_ALARM,
    FAULT_CUT,
    FAULT_PARTITION,
    FAULT_OUTAGE,
    FAULT_HEAL,
    FAULT_COUNT
};

struct fault_plan {
    uint32_t weights[FAULT_COUNT];
    bool only_crashes;
    uint32_t per_thousand; /* steps; zero in a plan with delays alone */
    uint32_t left;         /* of those that come at any step */

    uint32_t aimed_per_phase, aimed_left;
    uint32_t rare_per_phase, rare_left; /* for types that are new to the run */
    uint32_t aimed_percent;             /* of the message types */
    uint32_t hold_percent; /* of the aimed messages that are sent, whose channels are held */
    uint32_t seen[MSG_TYPE_LIMIT]; /* in this phase, plus one; zero if the type is not aimed at */

    /* The message that has been chosen during this step. */
    struct target {
        uint32_t type; /* zero: none */
        uint32_t from, to;
        uint32_t initiator; /* of its trace, or NOTHING */
        uint32_t *budget;   /* which the fault comes out of */
        bool in_flight;
    } target;
};

struct fault_plan fault_plan_draw(uint64_t *random, bool faults);

/* Chooses new types to aim at. The plan becomes the world's observer. */
void faults_begin_phase(struct world *w, struct fault_plan *plan);

/* Call it after each step. */
void faults_maybe_inject(struct world *w, struct fault_plan *plan);

/* Mends every cut, and aims at nothing more. */
void faults_end_phase(struct world *w, struct fault_plan *plan);

#endif
