/* Signatures, the text that gives the types of a method's arguments and results: see dgc.h.
 * Everything here is a pure function that takes any input. */
#ifndef DGC_WIRE_SIGNATURE_H
#define DGC_WIRE_SIGNATURE_H

#include "wire/text.h"

enum {
    SIGNATURE_MAX_PARAMETERS = 16
};

/* An argument or a result. The spans lie in the signature's text. */
struct parameter {
    enum parameter_kind {
        PARAMETER_BOOL,
        PARAMETER_SIGNED,
        PARAMETER_UNSIGNED,
        PARAMETER_FLOAT,
        PARAMETER_STRING,
        PARAMETER_BYTES,
        PARAMETER_REF,
        PARAMETER_OBJECT,
        PARAMETER_VALUE,
        PARAMETER_ARRAY,
        PARAMETER_MAP,
    } kind;
    uint8_t size; /* of a number, in bytes */
    bool may_be_nil;
    struct span type; /* one word; an object's is its class */
    struct span name; /* may be empty */
};

struct signature {
    uint32_t argument_count, result_count;
    bool returns_status;
    struct parameter parameters[SIGNATURE_MAX_PARAMETERS]; /* the arguments, then the results */
};

/* NULL, or what is wrong, with *text moved on to the place. */
const char *signature_read(const char **text, struct signature *signature);

/* The same for only what would follow the arrow. */
const char *signature_read_results(const char **text, struct signature *signature);

/* Whether a class may have this name. */
bool signature_is_word(struct span text);

static inline const struct parameter *signature_results(const struct signature *signature)
{
    return signature->parameters + signature->argument_count;
}

#endif
