/* Between values and the C data that a signature describes. All of this is [mutator]. */
#ifndef DGC_RUNTIME_CONVERT_H
#define DGC_RUNTIME_CONVERT_H

#include "runtime/methods/class.h"

/* The C form of a parameter. That of any type begins at the start. */
union datum {
    bool truth;
    int8_t i8;
    int16_t i16;
    int32_t i32;
    int64_t i64;
    float single;
    double real;
    dgc_value value;
    struct {
        const void *pointer;
        size_t size; /* of bytes */
    };
    ffi_arg widened; /* an integer as libffi returns it */
};

/* Which parameter an error is about: "add: argument 2 (amount)". */
struct place {
    const char *method; /* may be NULL */
    const char *noun;
    uint32_t index;
};

/* Stores the low bits of the number, as an integer of that size. */
void datum_set_integer(union datum *datum, size_t size, int64_t number);

/* The same for the parameter's integer type. False if that has no room for the number. */
bool convert_integer(const struct parameter *parameter, int64_t number, union datum *datum);

/* Whether the value fits. If not, convert_mismatch says how. */
bool convert_to_c(const struct parameter *parameter, dgc_value value, union datum *datum);

/* Notes that the value does not fit, and gives DGC_ERR_MISMATCH. */
dgc_status convert_mismatch(const struct parameter *parameter, struct place place, dgc_value value);

/* May allocate and export. */
dgc_status convert_to_value(const struct parameter *parameter, struct place place,
                            const union datum *datum, dgc_value *value);

#endif
