/* The callers' short form: C arguments and results, by a signature. */
#include <inttypes.h>
#include <stdarg.h>

#include "runtime/libgc/libgc.h"
#include "runtime/libgc/thread.h"
#include "runtime/methods/convert.h"
#include "runtime/node/node.h"

/* ---- Arguments ---- */

/* False for a number that was promoted to int, and that its own type has no room for. */
static bool take_datum(const struct parameter *parameter, va_list *list, union datum *datum)
{
    *datum = (union datum){.value = {0}};
    if (parameter->kind >= PARAMETER_VALUE) {
        datum->value = va_arg(*list, dgc_value);
    } else if (parameter->kind >= PARAMETER_STRING) {
        datum->pointer = va_arg(*list, const void *);
        datum->size = parameter->kind == PARAMETER_BYTES ? va_arg(*list, size_t) : 0;
    } else if (parameter->kind == PARAMETER_FLOAT) {
        datum->real = va_arg(*list, double);
        if (parameter->size == sizeof(float))
            datum->single = (float)datum->real;
    } else if (parameter->size > sizeof(int)) {
        datum->i64 = va_arg(*list, int64_t);
    } else {
        int number = va_arg(*list, int);
        bool is_bool = parameter->kind == PARAMETER_BOOL;
        datum_set_integer(datum, parameter->size, is_bool ? number != 0 : number);
        return is_bool || parameter->size == sizeof(int) || convert_is_in_range(parameter, number);
    }
    return true;
}

/* Takes all the arguments off the list, also after a failure. */
static dgc_status take_arguments(const char *method, const struct signature *signature,
                                 va_list *list, dgc_value *args)
{
    dgc_status status = thread_check();
    for (uint32_t i = 0; i < signature->argument_count; i++) {
        const struct parameter *parameter = &signature->parameters[i];
        union datum datum;
        bool fits = take_datum(parameter, list, &datum);
        if (status == DGC_OK && !fits)
            status = fail(DGC_ERR_INVALID, "argument %" PRIu32 " is beyond the range of %.*s",
                          i + 1, (int)parameter->type.size, parameter->type.at);
        if (status == DGC_OK)
            status = convert_to_value(parameter, (struct place){method, "argument", i}, &datum,
                                      &args[i]);
    }
    return status;
}

/* ---- Results ---- */

static dgc_status convert_results(const char *method, const struct signature *signature,
                                  dgc_value result, union datum *data)
{
    const uint32_t count = signature->result_count;
    const char *noun = method ? "result" : "value";
    if (count > 1 && (dgc_type_of(result) != DGC_ARRAY || dgc_length(result) != count))
        return fail(DGC_ERR_MISMATCH, "%s%sthe %s is no array of %" PRIu32, method ? method : "",
                    method ? ": " : "", noun, count);
    for (uint32_t i = 0; i < count; i++) {
        const struct parameter *parameter = &signature_results(signature)[i];
        const dgc_value value = count > 1 ? dgc_item(result, i) : result;
        if (!convert_to_c(parameter, value, &data[i]))
            return convert_mismatch(parameter, (struct place){method, noun, i}, value);
    }
    return DGC_OK;
}

static void store(const struct parameter *parameter, const union datum *datum, va_list *list)
{
    void *place = va_arg(*list, void *);
    size_t *size = parameter->kind == PARAMETER_BYTES ? va_arg(*list, size_t *) : NULL;
    if (size)
        *size = datum->size;
    if (!place)
        return;
    bool is_value = parameter->kind >= PARAMETER_VALUE;
    memcpy(place, datum,
           is_value          ? sizeof datum->value
           : parameter->size ? parameter->size
                             : sizeof(void *));
    const void *pointer = is_value ? datum->value.private_data.pointer : datum->pointer;
    if (parameter->kind >= PARAMETER_STRING && pointer)
        note_store(place, pointer);
}

/* Stores all the results, or zeroes if `status` is a failure or one does not fit. */
static dgc_status give_results(const char *method, const struct signature *signature,
                               dgc_status status, dgc_value result, va_list *list)
{
    union datum data[SIGNATURE_MAX_PARAMETERS];
    if (status == DGC_OK)
        status = convert_results(method, signature, result, data);
    for (uint32_t i = 0; i < signature->result_count; i++)
        store(&signature_results(signature)[i],
              status == DGC_OK ? &data[i] : &(union datum){.value = {0}}, list);
    return status;
}

/* ---- The public functions ---- */

/* Not inlined, so that its caller can wipe the references from its frame. */
__attribute__((noinline)) static dgc_status invoke(dgc_ref *target, const char *method,
                                                   const char *text, va_list *list)
{
    struct signature signature = {0};
    dgc_value args[SIGNATURE_MAX_PARAMETERS] = {0}, result = dgc_nil();
    dgc_status status = class_read_signature(text, false, &signature);
    if (status != DGC_OK)
        return status;
    status = take_arguments(method, &signature, list, args);
    if (status == DGC_OK)
        status = dgc_call(target, method, args, signature.argument_count, &result);
    return give_results(method, &signature, status, result, list);
}

dgc_status dgc_invoke(dgc_ref *target, const char *method, const char *signature, ...)
{
    va_list list;
    va_start(list, signature);
    dgc_status status = invoke(target, method, signature, &list);
    va_end(list);
    node_clear_stack();
    return status;
}

dgc_status dgc_invoke_async(dgc_ref *target, const char *method, int timeout_ms,
                            dgc_future **future, const char *signature, ...)
{
    struct signature parsed;
    dgc_value args[SIGNATURE_MAX_PARAMETERS];
    dgc_future *made = NULL;
    dgc_status status = class_read_signature(signature, false, &parsed);
    va_list list;
    va_start(list, signature);
    if (status == DGC_OK)
        status = take_arguments(method, &parsed, &list, args);
    va_end(list);
    if (status == DGC_OK)
        status = dgc_call_async(target, method, args, parsed.argument_count, timeout_ms,
                                future ? &made : NULL);
    if (future && made)
        GC_ptr_store_and_dirty(future, made);
    else if (future)
        *future = NULL;
    explicit_bzero(args, sizeof args);
    return status;
}

dgc_status dgc_unpack(dgc_value value, const char *types, ...)
{
    struct signature signature;
    dgc_status status = class_read_signature(types, true, &signature);
    if (status != DGC_OK)
        return status;
    va_list list;
    va_start(list, types);
    status = give_results(NULL, &signature, thread_check(), value, &list);
    va_end(list);
    return status;
}
