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

/* `data` has the arguments, and gets the results after them. The layout is that of
 * prepare_interface in methods/class.c. */
static dgc_status call_function(const struct method *method, void *object, union datum *data)
{
    const struct signature *signature = &method->signature;
    const uint32_t total = signature->argument_count + signature->result_count;
    void *places[1 + 2 * total], *pointers[1 + 2 * total];
    size_t count = 0;
    places[count++] = &object;
    union datum status = {.widened = DGC_OK};
    union datum *returned = signature->returns_status ? &status : NULL;
    for (uint32_t i = 0; i < total; i++) {
        const bool is_result = i >= signature->argument_count;
        void *const parts[] = {&data[i], &data[i].size};
        size_t part = is_result && !returned;
        if (is_result)
            data[i] = (union datum){.value = {0}};
        if (part > 0)
            returned = &data[i];
        for (; part <= (signature->parameters[i].kind == PARAMETER_BYTES); part++, count++) {
            pointers[count] = parts[part];
            places[count] = is_result ? (void *)&pointers[count] : parts[part];
        }
    }

    /* Apart, since libffi writes a whole register where the function may have stored a size. */
    union datum raw = {.value = {0}};
    ffi_call((ffi_cif *)&method->interface, method->function, &raw, places);
    const ffi_type *type = method->interface.rtype;
    if (returned == &status)
        return (dgc_status)raw.widened;
    if (returned && type->type != FFI_TYPE_FLOAT && type->size < sizeof raw.widened)
        datum_set_integer(returned, type->size, (int64_t)raw.widened);
    else if (returned)
        memcpy(returned, &raw, type->size);
    return DGC_OK;
}

static dgc_status give_results(const struct method *method, const union datum *data,
                               dgc_value *result)
{
    const uint32_t count = method->signature.result_count;
    dgc_value values[count];
    for (uint32_t i = 0; i < count; i++) {
        dgc_status status =
            convert_to_value(&signature_results(&method->signature)[i],
                             (struct place){method->name, "result", i}, &data[i], &values[i]);
        if (status != DGC_OK)
            return status;
    }
    *result = count == 1 ? values[0] : dgc_array(values, count);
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
