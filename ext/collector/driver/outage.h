/* Broken links: failed peers, silent peers, and the resets that bring both ends into step. */
#ifndef DGC_COLLECTOR_OUTAGE_H
#define DGC_COLLECTOR_OUTAGE_H

#include "collector/core/state.h"

/* Handles MSG_RESET and its answer. False, with no effect, if memory is short. */
bool outage_receive(struct collector *c, uint32_t slot, const struct message *message);

/* Reports as broken each link that a trace has tried to use while its peer was away. */
void outage_report_missed(struct collector *c);

/* If a trace has run out of memory, drops all trace state and resets every link. See must(). */
void outage_recover(struct collector *c);

#endif
