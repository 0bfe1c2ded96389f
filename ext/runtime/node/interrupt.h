/* Interrupts, which are numbered as dgc_interrupt makes them. All this works with no node. */
#ifndef DGC_RUNTIME_INTERRUPT_H
#define DGC_RUNTIME_INTERRUPT_H

#include <stdatomic.h>
#include <stdbool.h>

extern atomic_uint last_interrupt;
extern unsigned last_interrupt_obeyed; /* by any thread */

/* Wakes every sleeper if there has been an interrupt since the last time. */
void interrupts_announce(void);

/* True, once on each thread, if there has been an interrupt after the given one. */
bool interrupt_obey(unsigned after);

#endif
