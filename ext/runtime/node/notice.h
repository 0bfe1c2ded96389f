/* Log lines and peer events. They arise under the lock, often on the background thread, so they are
 * queued for a serving thread to deliver. */
#ifndef DGC_RUNTIME_NOTICE_H
#define DGC_RUNTIME_NOTICE_H

#include "runtime/node/node.h"

void notice_log(dgc_log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));
void notice_peer(dgc_peer_event event, node_id peer);

/* How many are queued. */
uint32_t notices_pending(void);

/* [unlocks] One must be pending. */
void notices_deliver_one(void);

void notices_stop(void);

#endif
