/* References: the heap objects that stand for the collector's entries and exits. */
#ifndef DGC_RUNTIME_REF_H
#define DGC_RUNTIME_REF_H

#include "runtime/node/node.h"

/* A local one has an object; a proxy has none, and is not scanned. A local one that is revoked
 * becomes like a proxy that arrived broken. libgc may add a byte to an object, so a fourth word
 * would make each half as large again. */
struct dgc_ref {
    void *object; /* first, as ext/heap requires */
    union {
        dgc_handler handler;
        struct labelled *labelled; /* if has_label */
        node_id host;              /* a proxy's */
    };
    uint32_t slot;            /* a proxy's exit; the entry that a local one last had, or NO_SLOT */
    uint32_t generation : 31; /* of the node that made it; zero if its object is gone */
    bool has_label : 1;

    /* Only if the object's address is not its base, as libgc might then not honour it. */
    void *base[];
};

/* [mutator] Of a local ref. */
dgc_handler ref_handler(const dgc_ref *ref);

/* [mutator] Pins the reference's item, making an entry if it needs one. */
dgc_status ref_pin(dgc_ref *ref, struct item *item);

/* [mutator] The living reference for a pinned item, or NULL if it needs a new proxy. */
dgc_ref *ref_find(struct item item);

/* Without the lock. Memory for ref_adopt, or NULL. */
dgc_ref *ref_new_proxy(void);

/* [mutator] The reference for a pinned item: `proxy`, unless another thread has made one since
 * ref_find. NULL if memory is short. */
dgc_ref *ref_adopt(struct item item, dgc_ref *proxy);

/* [mutator] Breaks the object's reference, if it has one, and lets go of the object. */
void ref_revoke(const void *object);

/* [mutator] As dgc_ref_status. */
dgc_status ref_check(const dgc_ref *ref);

#endif
