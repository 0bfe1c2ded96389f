/* The background thread. It runs the timers, and drives the network whenever the program does not,
 * so that heartbeats, reference listing, lookups and traces go on while the program is busy.
 *
 * libgc does not know it, and it takes no signals. While the program's threads drive the network it
 * only looks in on them now and then, so a call does not wake it. */
#ifndef DGC_RUNTIME_BACKGROUND_H
#define DGC_RUNTIME_BACKGROUND_H

#include "runtime/node/node.h"

dgc_status background_start(void);

/* Once the generation has moved on. Lets go of the lock while it waits for the thread. */
void background_stop(void);

void background_after_fork(void);

/* Needs no lock and no node, and is safe in a signal handler or a libgc hook. */
void background_wake(void);

/* Has the timers looked at by then. Each look forgets this, so a timer renews it when it is run. */
void background_wake_by(uint64_t deadline);

/* Promises a dispatch_flush within a few milliseconds. */
void background_flush_soon(void);

/* The same within some tens of milliseconds, which costs a run of calls much less. */
void background_flush_later(void);

/* The thread that has been driving is about to be busy for a while. */
void background_take_over(void);

/* One of the program's threads has taken a turn at the backlog. */
void background_note_turn(void);

/* One of the program's threads has just driven the network, and may or may not do so again. */
void background_note_drive(void);

#endif
