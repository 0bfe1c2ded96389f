/* The paper's Fault Heuristic: where a fault has cut a trace short, trace again after a delay. */
#ifndef DGC_COLLECTOR_RETRY_H
#define DGC_COLLECTOR_RETRY_H

#include "collector/heuristic/heuristic.h"

void retry_entry(struct collector *c, struct entry *entry);
void retry_exit(struct collector *c, struct exit *exit);
void retry_exits_to(struct collector *c, uint32_t peer);

/* The link works again. No trace has crossed it meanwhile, so the exits over it are owed one. */
void retry_peer_returned(struct collector *c, uint32_t peer);

/* Runs the timer, and then any review of the exits that is due. May begin a job. */
void retry_flush(struct collector *c);

#endif
