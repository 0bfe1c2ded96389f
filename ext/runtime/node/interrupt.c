/* A signal handler cannot take the lock, so it only counts, and the next holder wakes the sleepers.
 */
#include "runtime/node/interrupt.h"

#include "runtime/node/background.h"
#include "runtime/node/sleeper.h"

atomic_uint last_interrupt;
unsigned last_interrupt_obeyed;

void dgc_interrupt(void)
{
    last_interrupt++;
    background_wake();
}

void interrupts_announce(void)
{
    static unsigned announced;
    unsigned last = last_interrupt;
    if (announced != last)
        sleepers_wake_all();
    announced = last;
}

bool interrupt_obey(void)
{
    static _Thread_local unsigned obeyed_here;
    unsigned last = last_interrupt;
    if (last == obeyed_here)
        return false;
    last_interrupt_obeyed = obeyed_here = last;
    return true;
}
