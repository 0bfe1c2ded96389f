/* Phase two on one node. With the barriers and reachability.c, all safety rests here.
 *
 * The back trace starts from every gray entry at once. Each item is watched from when it turns
 * black until it is confirmed, and a group confirms only when all its blackening is over. So those
 * intervals share an instant, at which the reported graph was the real one. The request and its
 * acknowledgement flush the channel between host and holder, so no reference was in flight then. */
#ifndef DGC_COLLECTOR_MARK_BLACK_H
#define DGC_COLLECTOR_MARK_BLACK_H

#include "collector/trace/visit.h"

void mark_black_on_blacken(struct collector *c, struct visit *visit, const struct message *request);
void mark_black_on_request(struct collector *c, node_id from, const struct message *request);
void mark_black_on_ack(struct visit *visit, node_id from, const struct message *ack);
void mark_black_on_confirm(struct collector *c, struct visit *visit, const struct message *request);

/* Sends the initiator what it is owed, once that is ready. May begin a job. */
void mark_black_flush(struct collector *c, struct visit *visit);

#endif
