/* The stages of a group follow each other at its leader's word. */
#ifndef DGC_COLLECTOR_STAGE_H
#define DGC_COLLECTOR_STAGE_H

#include "collector/group/group.h"

/* What a token or an echo gathers from the members. The numbers are on the wire. */
enum stage_flag {
    FLAG_ANY_SUSPECT = 1, /* some suspect is not seen to be held from outside */
    FLAG_SECOND_LAP = 2,  /* of a token */
    FLAG_ANY_LIVE = 4,
    FLAG_ANY_GARBAGE = 8,
};

/* Whether the trace's own part of the stage is over, and then what it has found. */
bool stage_is_done(const struct trace *trace);
uint64_t stage_findings(const struct collector *c, const struct trace *trace);

/* A member may be done before the others have coloured its holders. So it takes a second lap to be
 * sure that all suspects are held. */
bool stage_needs_second_lap(const struct trace *trace, uint64_t findings);

/* As leader, moves every member on: to what the findings of all call for, or to the given stage. */
void stage_conclude(struct collector *c, struct trace *trace, uint64_t findings);
void stage_announce(struct collector *c, struct trace *trace, enum stage stage);

void stage_receive(struct collector *c, struct trace *trace, const struct message *message);

/* Ends the exchange, the one stage that detects its own end. */
void stage_advance(struct collector *c, struct trace *trace);

#endif
