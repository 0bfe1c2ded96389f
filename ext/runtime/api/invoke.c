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
        if (parameter->kind == PARAMETER_BOOL)
            number = number != 0;
        return convert_integer(parameter, number, datum) || parameter->size == sizeof(int);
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

/* Where a result goes. Either may be NULL. */
struct destination {
    void *place;
    size_t *size; /* of bytes */
};

/* Of bytes, this is the pointer's. */
static size_t c_size_of(const struct parameter *parameter)
{
    if (parameter->kind >= PARAMETER_VALUE)
        return sizeof(dgc_value);
    return parameter->size ? parameter->size : sizeof(void *);
}

static void store(const struct parameter *parameter, const union datum *datum,
                  struct destination to)
{
    if (to.size)
        *to.size = datum->size;
    if (!to.place)
        return;
    memcpy(to.place, datum, c_size_of(parameter));
    const void *pointer =
        parameter->kind >= PARAMETER_VALUE ? datum->value.private_data.pointer : datum->pointer;
    if (parameter->kind >= PARAMETER_STRING && pointer)
        note_store(to.place, pointer);
}

/* Stores all the results, or zeroes if `status` is a failure or one does not fit. */
static dgc_status store_results(const char *method, const struct signature *signature,
                                dgc_status status, dgc_value result, const struct destination *to)
{
    union datum data[SIGNATURE_MAX_PARAMETERS];
    if (status == DGC_OK)
        status = convert_results(method, signature, result, data);
    for (uint32_t i = 0; i < signature->result_count; i++)
        store(&signature_results(signature)[i],
              status == DGC_OK ? &data[i] : &(union datum){.value = {0}}, to[i]);
    return status;
}

static dgc_status give_results(const char *method, const struct signature *signature,
                               dgc_status status, dgc_value result, va_list *list)
{
    struct destination to[SIGNATURE_MAX_PARAMETERS];
    for (uint32_t i = 0; i < signature->result_count; i++) {
        const bool has_size = signature_results(signature)[i].kind == PARAMETER_BYTES;
        to[i].place = va_arg(*list, void *);
        to[i].size = has_size ? va_arg(*list, size_t *) : NULL;
    }
    return store_results(method, signature, status, result, to);
}

/* ---- The parameters of a function that DGC_REMOTE has defined ---- */

struct frame {
    const dgc_place *next, *end;
    bool fits;
};

static void take_place(struct frame *frame, void *copy, size_t size)
{
    frame->fits &= frame->next < frame->end && frame->next->size == size;
    if (frame->fits)
        memcpy(copy, frame->next++->address, size);
}

/* Reads the places in the order in which methods/class.c lays out a method's function. */
static bool read_frame(const struct signature *signature, const dgc_place *places, size_t count,
                       void **target, union datum *data, struct destination *to)
{
    const bool returns_result = !signature->returns_status && signature->result_count > 0;
    const size_t returned = returns_result              ? c_size_of(signature_results(signature))
                            : signature->returns_status ? sizeof(dgc_status)
                                                        : 0;
    struct frame frame = {places + 1, places + count, places->size == returned};
    take_place(&frame, target, sizeof *target);
    for (uint32_t i = 0; i < signature->argument_count; i++) {
        take_place(&frame, &data[i], c_size_of(&signature->parameters[i]));
        if (signature->parameters[i].kind == PARAMETER_BYTES)
            take_place(&frame, &data[i].size, sizeof data[i].size);
    }
    for (uint32_t i = 0; i < signature->result_count; i++) {
        if (i == 0 && returns_result)
            to[i].place = places->address;
        else
            take_place(&frame, &to[i].place, sizeof to[i].place);
        if (signature_results(signature)[i].kind == PARAMETER_BYTES)
            take_place(&frame, &to[i].size, sizeof to[i].size);
    }
    return frame.fits && frame.next == frame.end;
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

/* Not inlined, for the same reason. */
__attribute__((noinline)) static dgc_status invoke_at(const char *method, const char *text,
                                                      const dgc_place *places, size_t count)
{
    struct signature signature = {0};
    union datum data[SIGNATURE_MAX_PARAMETERS] = {{.value = {0}}};
    struct destination to[SIGNATURE_MAX_PARAMETERS] = {{0}};
    dgc_value args[SIGNATURE_MAX_PARAMETERS] = {0}, result = dgc_nil();
    void *target = NULL;
    dgc_status status = class_read_signature(text, false, &signature);
    if (status == DGC_OK && !read_frame(&signature, places, count, &target, data, to))
        status = fail(DGC_ERR_INVALID, "%s: the function's C types are not those of \"%s\"",
                      method ? method : "NULL", text);
    if (status == DGC_OK) {
        status = thread_check();
        for (uint32_t i = 0; status == DGC_OK && i < signature.argument_count; i++)
            status = convert_to_value(&signature.parameters[i],
                                      (struct place){method, "argument", i}, &data[i], &args[i]);
        if (status == DGC_OK)
            status = dgc_call(target, method, args, signature.argument_count, &result);
        status = store_results(method, &signature, status, result, to);
    }
    if (signature.returns_status && places->size == sizeof status)
        memcpy(places->address, &status, sizeof status);
    return status;
}

dgc_status dgc_invoke_at(const char *method, const char *signature, const dgc_place *places,
                         size_t count)
{
    if (!places || count == 0)
        return fail(DGC_ERR_INVALID, "there is no place for the return value");
    if (places->size > 0)
        memset(places->address, 0, places->size);
    dgc_status status = invoke_at(method, signature, places, count);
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
