/* When to collect locally. Traces start by themselves from each new summary, so this is all the
 * prompting that distributed collection needs. docs/configuration.md gives the policy. */
#ifndef DGC_RUNTIME_PACING_H
#define DGC_RUNTIME_PACING_H

#include "heap/heap.h"
#include "runtime/peers/inbound.h"

void pacing_start(void);

/* These three only set flags, so they are cheap, and safe inside the collector's callbacks. */
void pacing_note_activity(void); /* the program may have dropped a reference */
void pacing_note_outdated(void);
void pacing_note_release(void);

/* Works out when the next collection is due, and sets the timer. */
void pacing_advance(uint64_t now);

bool pacing_is_due(void);

/* [unlocks] */
void pacing_collect(void);

/* A RECORD_COLLECT. */
void pacing_receive_request(const struct inbound *request);

/* Asks for a collection as soon as may be, outside the budget. */
void pacing_hurry(void);

/* Asks for one after each release in the next moments, or only after the first run of them. */
void pacing_follow_releases(void);
void pacing_follow_next_release(void);

/* A tool is about to read the summary, so for the next moments every survey covers all entries. */
void pacing_note_inspection(void);

/* For struct heap_config, so they run inside a collection and without the lock. */
enum survey_scope pacing_choose_scope(void *context);
void pacing_charge_survey(void *context, uint64_t cost_us);

/* ---- pressure.c ---- */

void pressure_start(void);

/* [mutator] Asks the holders of this node's objects to collect, if the heap is growing. Cheap. */
void pressure_check(void);

#endif
