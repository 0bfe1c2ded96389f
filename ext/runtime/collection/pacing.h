/* When to collect locally. Traces start by themselves from each new summary, so this is all the
 * prompting that distributed collection needs. docs/configuration.md gives the policy. */
#ifndef DGC_RUNTIME_PACING_H
#define DGC_RUNTIME_PACING_H

#include "heap/heap.h"
#include "runtime/peers/inbound.h"

void pacing_start(void);

/* The summary is outdated, or an entry has gone. Safe inside the collector's callbacks. */
void pacing_note_outdated(void);
void pacing_note_release(void);

/* Works out when the next collection is due, and sets the timer. */
void pacing_advance(uint64_t now);

/* Whether a serving thread should collect now, and whether that is because of pacing_hurry. */
bool pacing_is_due(void);
bool pacing_is_hurried(void);

/* This thread is about to call pacing_collect, so no collection is due until that has ended. */
void pacing_claim_collection(void);

/* [unlocks] Charges the budget unless it was asked for. False if the node has stopped meanwhile. */
bool pacing_collect(bool asked_for);

/* Asks all connected nodes to collect, and takes in such a RECORD_COLLECT from one of them. */
void pacing_start_wave(void);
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

#endif
