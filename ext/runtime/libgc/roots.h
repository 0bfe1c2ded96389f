/* The library's roots. They lie in an uncollectable object, since C statics are not roots in every
 * program. All of this is [mutator], in any state of the node. */
#ifndef DGC_RUNTIME_ROOTS_H
#define DGC_RUNTIME_ROOTS_H

#include "runtime/support/list.h"

struct roots {
    struct link held; /* the pending futures and the published references */
    void *peer_context, *log_context;
};

extern struct roots *_Atomic roots;

/* Without the lock. Makes `roots` if there is none yet. False if memory is short. */
bool roots_create(void);

/* Keeps alive the collected object that begins with this link, until it is released. */
void roots_hold(struct link *link);

/* Accepts a link that is not held. */
void roots_release(struct link *link);
void roots_release_all(void);

#endif
