/* Finds the oldest of a queue that a thread may start, when it may not start them all. */
#ifndef DGC_RUNTIME_TURN_H
#define DGC_RUNTIME_TURN_H

#include "runtime/calls/activation.h"

enum turn {
    TURN_NOW,
    TURN_LATER,
    TURN_TOO_OLD, /* and so are all before it */
};

/* Looks from both ends: it stops at the first that may start, or at the last that is too old. */
static inline void *first_in_turn(const struct link *queue, const struct serving *thread,
                                  enum turn (*turn_of)(const struct serving *, const void *))
{
    struct link *oldest = NULL, *front = queue->next, *back = queue->previous;
    for (; front != queue; front = front->next, back = back->previous) {
        if (turn_of(thread, front) == TURN_NOW)
            return front;
        const enum turn turn = turn_of(thread, back);
        if (turn == TURN_TOO_OLD)
            break;
        if (turn == TURN_NOW)
            oldest = back;
    }
    return oldest;
}

#endif
