/* The collector's work, when there is too much of it to do between two calls.
 *
 * Every flush does one slice. If that does not finish, the node is behind, and flushes only send.
 * The rest is done in short turns by a thread that would otherwise sleep, or failing that by the
 * background thread. */
#ifndef DGC_RUNTIME_BACKLOG_H
#define DGC_RUNTIME_BACKLOG_H

#include "runtime/node/node.h"

void backlog_start(void);

/* Takes in what the last collection found, and flushes the collector. */
void backlog_flush(uint64_t now);

bool backlog_is_behind(void);

/* Whether proxies have died that the collector has yet to hear of. */
bool backlog_has_deaths(void);

/* When some thread should take a turn: zero for now, or NO_DEADLINE. */
uint64_t backlog_next_turn(void);

/* The halves of a turn. The first works for a moment and gives the time in microseconds, for the
 * second. That lets go of the lock, so that those who wait for it or for the processor go first. */
uint64_t backlog_work(void);
void backlog_give_way(uint64_t now);

#endif
