/* The neighbor exchange, which settles a group that has found both live entries and garbage. Each
 * initiator asks the others about their entries on its back lists, and hears of each that is, or
 * later turns out to be, live. */
#ifndef DGC_COLLECTOR_EXCHANGE_H
#define DGC_COLLECTOR_EXCHANGE_H

#include "collector/group/group.h"

/* Each announcement of the stage is acknowledged like a request. */
void exchange_begin(struct collector *c, struct trace *trace, struct trace_id announcer,
                    uint32_t members_told);
void exchange_receive(struct collector *c, struct trace *trace, const struct message *message);

/* True at the leader, once the exchange is over in the whole group. */
bool exchange_advance(struct collector *c, struct trace *trace);

#endif
