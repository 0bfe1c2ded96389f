/* Two processes beside the members, whose session keeps closing and reopening, and a third that
 * comes and goes. The members' own sessions never close, since they listen for peer events. */
#ifndef DGC_CHAOS_GUESTS_H
#define DGC_CHAOS_GUESTS_H

#include <stdint.h>

void guests_start(uint64_t seed);
void guests_stop(void);

/* Between rounds: may cut their connection, or have them make and drop a cycle. */
void guests_act(void);

/* Between episodes: many nodes, one after another, each use a member's service and leave. */
void guests_pass_by(void);

/* Their session closes, with nothing failed and no memory gained. */
void guests_check_at_rest(void);
void guests_report(void);

#endif
