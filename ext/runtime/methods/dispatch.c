/* Checks a call's arguments against its method's signature, and calls the function by libffi. */
#include "runtime/methods/dispatch.h"

#include <inttypes.h>

#include "runtime/libgc/libgc.h"
#include "runtime/methods/convert.h"
#include "runtime/support/error.h"
#include "runtime/values/value.h"

#define MISMATCH "dgc.mismatch"

static dgc_status list_methods(const struct class_table *table, dgc_value *result)
{
    dgc_value *pairs = GC_malloc(2 * table->count * sizeof *pairs);
    if (!pairs)
        return fail_plainly(DGC_ERR_NO_MEMORY);
    for (size_t i = 0; i < table->count; i++) {
        const struct method *method = &table->methods[i];
        value_store(&pairs[2 * i], dgc_string(method->name));
        value_store(&pairs[2 * i + 1], method->text ? dgc_string(method->text) : dgc_nil());
    }
    *result = dgc_map((dgc_value[]){dgc_string("class"), dgc_string(table->name),
                                    dgc_string("methods"), dgc_map(pairs, table->count)},
                      2);
    return DGC_OK;
}

static dgc_status take_arguments(const struct method *method, const dgc_value *args, size_t count,
                                 union datum *data)
{
    const struct signature *signature = &method->signature;
    if (count != signature->argument_count)
        return dgc_fail_with(MISMATCH, dgc_nil(),
                             "%s takes %" PRIu32 " argument%s, not %zu: its signature is \"%s\"",
                             method->name, signature->argument_count,
                             signature->argument_count == 1 ? "" : "s", count, method->text);
    for (uint32_t i = 0; i < count; i++) {
        if (convert_to_c(&signature->parameters[i], args[i], &data[i]))
            continue;
        convert_mismatch(&signature->parameters[i], (struct place){method->name, "argument", i},
                         args[i]);
        return dgc_fail_with(MISMATCH, dgc_int(i + 1), "%s", dgc_last_error());
    }
    return DGC_OK;
}

/* `data` has the arguments, and gets the results after them. */
static dgc_status call_function(const struct method *method, void *object, union datum *data)
{
    const struct signature *signature = &method->signature;
    const unsigned count = method->interface.nargs;
    void *places[count], *outputs[count];
    places[0] = &object;
    for (unsigned i = 1; i < count; i++) {
        const struct c_parameter parameter = method->c_parameters[i];
        union datum *datum = &data[parameter.index];
        outputs[i] = parameter.is_size ? (void *)&datum->size : datum;
        places[i] = parameter.is_output ? (void *)&outputs[i] : outputs[i];
    }
    union datum *results = data + signature->argument_count, status = {.widened = DGC_OK};
    for (uint32_t i = 0; i < signature->result_count; i++)
        results[i] = (union datum){.value = {0}};

    bool returns_result = !signature->returns_status && signature->result_count > 0;
    ffi_call((ffi_cif *)&method->interface, method->function, returns_result ? results : &status,
             places);
    const struct parameter *first = signature_results(signature);
    if (returns_result && first->kind <= PARAMETER_UNSIGNED && first->size < sizeof(ffi_arg))
        datum_set_integer(results, first->size, (int64_t)results->widened);
    return signature->returns_status ? (dgc_status)status.widened : DGC_OK;
}

static dgc_status give_results(const struct method *method, const union datum *data,
                               dgc_value *result)
{
    const uint32_t count = method->signature.result_count;
    if (count == 1)
        return convert_to_value(signature_results(&method->signature),
                                (struct place){method->name, "result", 0}, data, result);
    dgc_value values[count];
    for (uint32_t i = 0; i < count; i++) {
        dgc_status status =
            convert_to_value(&signature_results(&method->signature)[i],
                             (struct place){method->name, "result", i}, &data[i], &values[i]);
        if (status != DGC_OK)
            return status;
    }
    *result = dgc_array(values, count);
    return DGC_OK;
}

/* The arrays here are no longer than need be, since a slot that is never written could hold a stale
 * pointer for as long as the function runs. */
dgc_status dispatch_method(const struct class_table *table, void *object, const char *name,
                           const dgc_value *args, size_t count, dgc_reply *const *reply,
                           dgc_value *result)
{
    const struct method *method = class_find_method(table, name);
    if (!method)
        return strcmp(name, DGC_LIST_METHODS) == 0 ? list_methods(table, result)
                                                   : DGC_ERR_NO_METHOD;
    if (!method->text)
        return ((dgc_handler)method->function)(object, name, args, count, result);

    const struct signature *signature = &method->signature;
    union datum data[1 + signature->argument_count + signature->result_count];
    dgc_status status = take_arguments(method, args, count, data);
    if (status == DGC_OK)
        status = call_function(method, object, data);
    if (status == DGC_OK && !*reply && signature->result_count > 0)
        status = give_results(method, data + count, result);
    return status;
}
