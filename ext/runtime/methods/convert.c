/* Checks and converts one parameter at a time, and puts a mismatch into words. */
#include "runtime/methods/convert.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "runtime/support/error.h"
#include "runtime/values/value.h"

enum {
    PHRASE_SIZE = 320
};

/* ---- Integers ---- */

void datum_set_integer(union datum *datum, size_t size, int64_t number)
{
    if (size == 1)
        datum->i8 = (int8_t)number;
    else if (size == 2)
        datum->i16 = (int16_t)number;
    else if (size == 4)
        datum->i32 = (int32_t)number;
    else
        datum->i64 = number;
}

static int64_t integer_of(const struct parameter *parameter, const union datum *datum)
{
    bool is_signed = parameter->kind == PARAMETER_SIGNED;
    switch (parameter->size) {
    case 1:
        return is_signed ? (int64_t)datum->i8 : (int64_t)(uint8_t)datum->i8;
    case 2:
        return is_signed ? (int64_t)datum->i16 : (int64_t)(uint16_t)datum->i16;
    case 4:
        return is_signed ? (int64_t)datum->i32 : (int64_t)(uint32_t)datum->i32;
    default:
        return datum->i64;
    }
}

/* ---- Values to C ---- */

bool convert_integer(const struct parameter *parameter, int64_t number, union datum *datum)
{
    datum_set_integer(datum, parameter->size, number);
    return integer_of(parameter, datum) == number &&
           (number >= 0 || parameter->kind == PARAMETER_SIGNED);
}

static bool to_float(const struct parameter *parameter, dgc_value value, union datum *datum)
{
    double number = dgc_as_float(value);
    bool is_single = parameter->size == sizeof(float);
    if (is_single && isfinite(number) && (number > FLT_MAX || number < -FLT_MAX))
        return false;
    if (is_single)
        datum->single = (float)number;
    else
        datum->real = number;
    return dgc_type_of(value) == DGC_FLOAT || dgc_type_of(value) == DGC_INT;
}

static bool to_object(const struct parameter *parameter, const dgc_ref *ref, union datum *datum)
{
    void *object = NULL;
    const struct class_table *table = ref ? class_of(ref, &object) : NULL;
    datum->pointer = object;
    return table && strncmp(table->name, parameter->type.at, parameter->type.size) == 0 &&
           !table->name[parameter->type.size];
}

bool convert_to_c(const struct parameter *parameter, dgc_value value, union datum *datum)
{
    const dgc_type type = dgc_type_of(value);
    *datum = (union datum){.value = {0}};
    if (type == DGC_NIL && parameter->may_be_nil)
        return true;
    switch (parameter->kind) {
    case PARAMETER_BOOL:
        datum->truth = dgc_as_bool(value);
        return type == DGC_BOOL;
    case PARAMETER_SIGNED:
    case PARAMETER_UNSIGNED:
        return type == DGC_INT && convert_integer(parameter, dgc_as_int(value), datum);
    case PARAMETER_FLOAT:
        return to_float(parameter, value, datum);
    case PARAMETER_STRING:
        datum->pointer = dgc_as_string(value);
        return datum->pointer && strlen(datum->pointer) == dgc_length(value);
    case PARAMETER_BYTES:
        datum->pointer = dgc_as_bytes(value);
        datum->size = dgc_length(value);
        return type == DGC_BYTES;
    case PARAMETER_REF:
        datum->pointer = dgc_as_ref(value);
        return type == DGC_REFERENCE;
    case PARAMETER_OBJECT:
        return to_object(parameter, dgc_as_ref(value), datum);
    default:
        datum->value = value;
        return parameter->kind == PARAMETER_VALUE ||
               type == (parameter->kind == PARAMETER_ARRAY ? DGC_ARRAY : DGC_MAP);
    }
}

/* ---- Mismatches ---- */

static dgc_status refuse(dgc_status status, const struct parameter *parameter, struct place place,
                         const char *found)
{
    const bool named = parameter->name.size > 0;
    return fail(status, "%s%s%s %" PRIu32 "%s%.*s%s must be %.*s%s%s, not %s",
                place.method ? place.method : "", place.method ? ": " : "", place.noun,
                place.index + 1, named ? " (" : "", (int)parameter->name.size, parameter->name.at,
                named ? ")" : "", (int)parameter->type.size, parameter->type.at,
                parameter->kind == PARAMETER_OBJECT ? " *" : "",
                parameter->may_be_nil ? " or nil" : "", found);
}

static const char *describe_reference(const dgc_ref *ref, char phrase[PHRASE_SIZE])
{
    void *object;
    const struct class_table *table = class_of(ref, &object);
    if (!table)
        return dgc_local(ref) ? "a ref to an object with no class" : "a ref to no local object";
    snprintf(phrase, PHRASE_SIZE, "%s *", table->name);
    return phrase;
}

dgc_status convert_mismatch(const struct parameter *parameter, struct place place, dgc_value value)
{
    static const char *const names[] = {"nil",   "bool",  "int", "float", "string",
                                        "bytes", "array", "map", "ref",   "an invalid value"};
    char phrase[PHRASE_SIZE];
    const dgc_type type = dgc_type_of(value);
    const char *found = names[type];
    if (type == DGC_INT &&
        (parameter->kind == PARAMETER_SIGNED || parameter->kind == PARAMETER_UNSIGNED)) {
        snprintf(phrase, sizeof phrase, "the int %" PRId64, dgc_as_int(value));
        found = phrase;
    } else if (type == DGC_FLOAT && parameter->kind == PARAMETER_FLOAT) {
        found = "a double beyond its range";
    } else if (type == DGC_STRING && parameter->kind == PARAMETER_STRING) {
        found = "a string with a NUL in it";
    } else if (type == DGC_REFERENCE && parameter->kind == PARAMETER_OBJECT) {
        found = describe_reference(dgc_as_ref(value), phrase);
    }
    return refuse(DGC_ERR_MISMATCH, parameter, place, found);
}

/* ---- C to values ---- */

static dgc_status from_pointer(const struct parameter *parameter, const union datum *datum,
                               dgc_value *value)
{
    dgc_ref *ref = NULL;
    dgc_status status = DGC_OK;
    if (parameter->kind == PARAMETER_STRING) {
        *value = dgc_string(datum->pointer);
    } else if (parameter->kind == PARAMETER_BYTES) {
        *value = dgc_bytes(datum->pointer, datum->size);
    } else if (parameter->kind == PARAMETER_REF) {
        *value = dgc_reference((dgc_ref *)datum->pointer);
    } else {
        status = class_export(parameter->type, (void *)datum->pointer, &ref);
        *value = dgc_reference(ref);
    }
    return status == DGC_OK ? value_check(*value) : status;
}

dgc_status convert_to_value(const struct parameter *parameter, struct place place,
                            const union datum *datum, dgc_value *value)
{
    union datum unused;
    *value = dgc_nil();
    switch (parameter->kind) {
    case PARAMETER_BOOL:
        *value = dgc_bool(datum->i8 != 0);
        return DGC_OK;
    case PARAMETER_SIGNED:
    case PARAMETER_UNSIGNED:
        *value = dgc_int(integer_of(parameter, datum));
        if (parameter->kind == PARAMETER_UNSIGNED && dgc_as_int(*value) < 0)
            return refuse(DGC_ERR_LIMIT, parameter, place, "past 2^63 - 1, the greatest integer");
        return DGC_OK;
    case PARAMETER_FLOAT:
        *value = dgc_float(parameter->size == sizeof(float) ? datum->single : datum->real);
        return DGC_OK;
    case PARAMETER_VALUE:
    case PARAMETER_ARRAY:
    case PARAMETER_MAP:
        *value = datum->value;
        if (dgc_type_of(*value) == DGC_INVALID || convert_to_c(parameter, *value, &unused))
            return value_check(*value);
        convert_mismatch(parameter, place, *value);
        return fail(DGC_ERR_INVALID, "%s", dgc_last_error());
    default:
        if (!datum->pointer && parameter->may_be_nil)
            return DGC_OK;
        if (!datum->pointer && (parameter->kind != PARAMETER_BYTES || datum->size > 0))
            return refuse(DGC_ERR_INVALID, parameter, place, "NULL");
        return from_pointer(parameter, datum, value);
    }
}
