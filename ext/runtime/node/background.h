/* When the background thread wakes. Each waking is a "look", and threads.c has the work of one.
 *
 * libgc does not know the thread, and it takes no signals. While the program's threads drive the
 * network, which is to read it and flush, looks are rare, so that a call does not cost one. */
#ifndef DGC_RUNTIME_BACKGROUND_H
#define DGC_RUNTIME_BACKGROUND_H

#include "runtime/node/node.h"

dgc_status background_start(void);
void background_stop(void); /* once the thread has ended */
void background_after_fork(void);

/* Needs no lock and no node, and is safe in a signal handler or a libgc hook. */
void background_wake(void);

/* Asks for a look by then. Each look forgets all deadlines, so a timer renews its own when run. */
void background_wake_by(uint64_t deadline);

/* Promise a flush within a few milliseconds, or some tens, which costs a run of calls much less. */
void background_flush_soon(void);
void background_flush_later(void);

/* One of the program's threads has just driven the network, has taken a turn at the backlog, or is
 * about to be too busy for either. */
void background_note_drive(void);
void background_note_turn(void);
void background_take_over(void);

/* The thread puts these around a look. True if the program has driven since the last one. */
bool background_begin_look(void);
void background_end_look(uint64_t now);

/* Sleeps, without the lock, until the next look is due or net_fd is readable. False, at once, if
 * the thread should instead take the turn at the backlog that is due at `next_turn`. */
bool background_sleep(int net_fd, uint64_t next_turn);

#endif
