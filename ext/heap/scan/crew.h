/* Threads that help with a large survey, as libgc's markers help with the rest of a collection.
 * Those cannot be borrowed. These are unknown to libgc, and run none of the program's code. */
#ifndef DGC_HEAP_CREW_H
#define DGC_HEAP_CREW_H

enum {
    CREW_LIMIT = 16 /* the collecting thread included */
};

/* Runs work(0) here, and the same with other numbers on any helpers that wake in time. Returns
 * when all have ended. Needs the allocation lock. */
void crew_run(void (*work)(unsigned member));

/* Asks heap_hire_helpers for a crew as large as libgc's own. */
void crew_request(void);

#endif
