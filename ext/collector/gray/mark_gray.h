/* Phase one on one node: spreads a trace forward along exit lists. Nothing here bears on safety, so
 * it runs on the last summary even where that is outdated. */
#ifndef DGC_COLLECTOR_MARK_GRAY_H
#define DGC_COLLECTOR_MARK_GRAY_H

#include "collector/trace/visit.h"

void mark_gray_suspect(struct collector *c, struct visit *visit, struct entry *entry);
void mark_gray_on_request(struct collector *c, node_id from, const struct message *request);
void mark_gray_on_remark(struct collector *c, struct visit *visit, const struct message *request);

/* Sends the requests that colouring has queued. */
void mark_gray_send(struct collector *c, struct visit *visit);

/* Takes over the entries that other traces have left, sends requests, and acknowledges. */
void mark_gray_flush(struct collector *c, struct visit *visit);

#endif
