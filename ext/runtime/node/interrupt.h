/* Interrupts, which are numbered as dgc_interrupt makes them. All this works with no node. */
#ifndef DGC_RUNTIME_INTERRUPT_H
#define DGC_RUNTIME_INTERRUPT_H

#include <stdatomic.h>
#include <stdbool.h>

extern atomic_uint last_interrupt;
extern unsigned last_interrupt_obeyed; /* by any thread */

/* Wakes every sleeper if there has been an interrupt since the last time. */
void interrupts_announce(void);

/* Notes that this thread obeys the last interrupt. False if it has done so before. */
bool interrupt_obey(void);

#endif
