/* Classes: the tables of methods that the program has declared. They are never changed or freed.
 * Nothing in this room may be called with the lock held. */
#ifndef DGC_RUNTIME_CLASS_H
#define DGC_RUNTIME_CLASS_H

#include <ffi.h>

#include "dgc.h"
#include "wire/signature.h"

enum {
    MOST_C_PARAMETERS = 1 + 2 * SIGNATURE_MAX_PARAMETERS /* the object, and bytes take two */
};

struct method {
    char *name;
    char *text; /* of the signature; NULL if the function is a dgc_handler */
    dgc_function function;
    struct signature signature;
    ffi_cif interface;
    ffi_type *c_types[MOST_C_PARAMETERS];

    /* What each C parameter after the object stands for. */
    struct c_parameter {
        uint8_t index;  /* in the signature */
        bool is_size;   /* of bytes */
        bool is_output; /* it is passed as a pointer */
    } c_parameters[MOST_C_PARAMETERS];
};

struct class_table {
    struct class_table *next;
    const char *name;
    struct labelled *shared; /* see values/ref.h */
    size_t count;
    struct method methods[]; /* sorted by name */
};

/* NULL if it has none of that name. */
const struct method *class_find_method(const struct class_table *table, const char *name);

/* [mutator] As dgc_export_as. */
dgc_status class_export(struct span name, void *object, dgc_ref **ref);

/* [mutator] The class of a local object, and the object. Otherwise both are NULL. */
const struct class_table *class_of(const dgc_ref *ref, void **object);

/* Reads a signature, or only results, and notes what is wrong with it. */
dgc_status class_read_signature(const char *text, bool only_results, struct signature *signature);

#endif
