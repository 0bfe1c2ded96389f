/* Scheme data to and from values: see docs/bindings.md. Converting runs none of the program's code,
 * and throws only when the heap runs out. */
#ifndef DGC_GUILE_CONVERT_H
#define DGC_GUILE_CONVERT_H

#include <libguile.h>

#include "common/copy.h"

#define OWN_TAGS "guile."
#define UNSPECIFIED_TAG OWN_TAGS "unspecified"
#define ARRAY_TAG OWN_TAGS "array"

/* The smob type of remote references. Its data word is the dgc_ref, and it has no mark function,
 * which would give it a kind that the library cannot see into. */
extern scm_t_bits remote_tag;

/* The smob type that holds the list of a handler's results, when they are not just one. */
extern scm_t_bits results_tag;

/* The smob type that holds a list which goes as an array, even if its items are pairs. */
extern scm_t_bits items_tag;

/* What the Scheme half does for the C half. (dgc) hands these to %connect in this order. */
enum hook {
    RUN_HANDLER,
    RAISE_ERROR,
    CALL_REMOTE,
    PRINT_REMOTE,
    NAME_OBJECT,
    IS_SHARED,
    TAKE_ARRAY_APART,
    PUT_ARRAY_TOGETHER,
    HOOK_COUNT
};

SCM hook(enum hook which);

dgc_status run_scheme_handler(void *object, const char *method, const dgc_value *args, size_t count,
                              dgc_value *result);

dgc_value value_from_scheme(struct copy *copy, SCM object);
SCM scheme_from_value(dgc_value value);

/* The list of the values that a call returns for this result. */
SCM results_from_value(dgc_value value);

#endif
