/* References: the heap objects that stand for the collector's entries and exits. */
#ifndef DGC_RUNTIME_REF_H
#define DGC_RUNTIME_REF_H

#include "runtime/node/node.h"

/* A local ref has an object. A proxy has none, and is not scanned. Revoking a local ref turns it
 * into a broken proxy. Three words fit in 32 bytes with the byte that libgc may add; four take 48.
 */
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

    /* There only if `object` is an interior pointer, which libgc might not honour. */
    void *base[];
};

/* A labelled ref points to this in place of its handler, so that labels cost other refs nothing.
 * The objects of a class share one, with its name, until they are given labels of their own. */
struct labelled {
    dgc_handler handler;
    const struct class_table *table; /* or NULL */
    struct labelled *shared;         /* the class's */
    char label[];
};

/* [unlocks] As dgc_export and dgc_label, once their arguments have been checked. An object has a
 * handler or the `shared` of a class, or neither. */
dgc_status ref_export(void *object, dgc_handler handler, struct labelled *shared, dgc_ref **ref);
dgc_status ref_label(dgc_ref *ref, const char *label);

/* [mutator] The handler of a local ref. */
dgc_handler ref_handler(const dgc_ref *ref);

/* [mutator] The class of a local ref, or NULL. In any state of the node. */
const struct class_table *ref_class(const dgc_ref *ref);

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
