/* Declares classes, describes their functions to libffi, and exports their objects. */
#include "runtime/methods/class.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "runtime/libgc/thread.h"
#include "runtime/values/ref.h"

static struct class_table *_Atomic classes; /* the lock is needed only to add one */

static const struct class_table *find_class(struct span name)
{
    const struct class_table *table = classes;
    while (table && (strncmp(table->name, name.at, name.size) != 0 || table->name[name.size]))
        table = table->next;
    return table;
}

static int compare_name(const void *name, const void *method)
{
    return strcmp(name, ((const struct method *)method)->name);
}

const struct method *class_find_method(const struct class_table *table, const char *name)
{
    return bsearch(name, table->methods, table->count, sizeof *table->methods, compare_name);
}

dgc_status class_read_signature(const char *text, bool only_results, struct signature *signature)
{
    if (!text)
        return fail(DGC_ERR_INVALID, "the signature is NULL");
    const char *rest = text;
    const char *flaw = (only_results ? signature_read_results : signature_read)(&rest, signature);
    if (flaw)
        return fail(DGC_ERR_INVALID, "in the signature \"%s\", %s at \"%s\"", text, flaw, rest);
    return DGC_OK;
}

/* ---- libffi's view of a function ---- */

static ffi_type *integer_type(bool is_signed, size_t size)
{
    static ffi_type *const types[][2] = {{&ffi_type_uint8, &ffi_type_sint8},
                                         {&ffi_type_uint16, &ffi_type_sint16},
                                         {&ffi_type_uint32, &ffi_type_sint32},
                                         {&ffi_type_uint64, &ffi_type_sint64}};
    return types[__builtin_ctzl(size)][is_signed];
}

/* Of bytes, this is the pointer. */
static ffi_type *c_type_of(const struct parameter *parameter)
{
    /* A union that has an integer in it is passed like one. The size is given, since libffi would
     * otherwise fill it in on whichever thread came first. */
    static ffi_type *members[] = {&ffi_type_uint64, &ffi_type_sint64, NULL};
    static ffi_type value = {sizeof(dgc_value), _Alignof(dgc_value), FFI_TYPE_STRUCT, members};
    switch (parameter->kind) {
    case PARAMETER_BOOL:
    case PARAMETER_SIGNED:
    case PARAMETER_UNSIGNED:
        return integer_type(parameter->kind == PARAMETER_SIGNED, parameter->size);
    case PARAMETER_FLOAT:
        return parameter->size == sizeof(float) ? &ffi_type_float : &ffi_type_double;
    default:
        return parameter->kind >= PARAMETER_VALUE ? &value : &ffi_type_pointer;
    }
}

static bool prepare_interface(struct method *method)
{
    const struct signature *signature = &method->signature;
    ffi_type *returned = signature->returns_status ? integer_type(true, sizeof(dgc_status)) : NULL;
    unsigned count = 0;
    method->c_types[count++] = &ffi_type_pointer;
    for (uint8_t i = 0; i < signature->argument_count + signature->result_count; i++) {
        const struct parameter *parameter = &signature->parameters[i];
        const bool is_result = i >= signature->argument_count;
        for (int is_size = 0; is_size <= (parameter->kind == PARAMETER_BYTES); is_size++) {
            ffi_type *type = is_size ? integer_type(false, sizeof(size_t)) : c_type_of(parameter);
            if (is_result && !returned) {
                returned = type;
                continue;
            }
            method->c_parameters[count] = (struct c_parameter){i, is_size, is_result};
            method->c_types[count++] = is_result ? &ffi_type_pointer : type;
        }
    }
    return ffi_prep_cif(&method->interface, FFI_DEFAULT_ABI, count,
                        returned ? returned : &ffi_type_void, method->c_types) == FFI_OK;
}

/* ---- Declaring ---- */

static bool is_reserved(const char *name)
{
    return strncmp(name, "dgc.", 4) == 0;
}

static dgc_status copy_method(const dgc_method *given, struct method *method)
{
    if (!given->function || !text_is_name(span_of(given->name), WIRE_MAX_NAME) ||
        is_reserved(given->name))
        return fail(DGC_ERR_INVALID,
                    "the method \"%s\" has no function, or a name that is not allowed",
                    given->name);
    method->function = given->function;
    method->name = mem_copy_string(given->name);
    method->text = given->signature ? mem_copy_string(given->signature) : NULL;
    return method->name && (method->text || !given->signature) ? DGC_OK
                                                               : fail_plainly(DGC_ERR_NO_MEMORY);
}

static int compare_methods(const void *one, const void *other)
{
    return compare_name(((const struct method *)one)->name, other);
}

/* An interface points into its method, so the methods are sorted first. */
static dgc_status fill_class(struct class_table *table, const dgc_method *methods)
{
    dgc_status status = DGC_OK;
    for (size_t i = 0; status == DGC_OK && i < table->count; i++)
        status = copy_method(&methods[i], &table->methods[i]);
    if (status == DGC_OK)
        qsort(table->methods, table->count, sizeof *table->methods, compare_methods);
    for (size_t i = 0; status == DGC_OK && i < table->count; i++) {
        struct method *method = &table->methods[i];
        if (i > 0 && compare_methods(method - 1, method) == 0)
            return fail(DGC_ERR_INVALID, "the method \"%s\" is there twice", method->name);
        if (method->text && class_read_signature(method->text, false, &method->signature) != DGC_OK)
            return fail(DGC_ERR_INVALID, "%s: %s", method->name, dgc_last_error());
        if (method->text && !prepare_interface(method))
            return fail(DGC_ERR_INVALID, "libffi cannot call the method \"%s\"", method->name);
    }
    return status;
}

static dgc_status add_class(struct class_table *table)
{
    node_lock();
    bool is_new = !find_class(span_of(table->name));
    table->next = classes;
    if (is_new)
        classes = table;
    node_unlock();
    return is_new ? DGC_OK : fail(DGC_ERR_INVALID, "there is already a class \"%s\"", table->name);
}

dgc_status dgc_declare_class(const char *name, const dgc_method *methods)
{
    if (!name || strlen(name) > WIRE_MAX_NAME || !signature_is_word(span_of(name)))
        return fail(DGC_ERR_INVALID, "a class's name must be 1 to %d letters, digits, '_' and '.'",
                    WIRE_MAX_NAME);
    if (is_reserved(name))
        return fail(DGC_ERR_INVALID, "the name of the class \"%s\" is the library's", name);
    size_t count = 0;
    while (methods && methods[count].name)
        count++;
    struct class_table *table = mem_zeroed(1, sizeof *table + count * sizeof *table->methods);
    struct labelled *shared = mem_zeroed(1, sizeof *shared + strlen(name) + 1);
    dgc_status status = table && shared ? DGC_OK : DGC_ERR_NO_MEMORY;
    if (status == DGC_OK) {
        *shared = (struct labelled){.table = table, .shared = shared};
        stpcpy(shared->label, name);
        *table = (struct class_table){.name = shared->label, .shared = shared, .count = count};
        status = fill_class(table, methods);
    } else {
        fail_plainly(status);
    }
    if (status == DGC_OK && (status = add_class(table)) == DGC_OK)
        return DGC_OK;
    for (size_t i = 0; table && i < table->count; i++) {
        mem_free(table->methods[i].name);
        mem_free(table->methods[i].text);
    }
    mem_free(table);
    mem_free(shared);
    return status;
}

/* ---- Objects ---- */

dgc_status class_export(struct span name, void *object, dgc_ref **ref)
{
    const struct class_table *table = find_class(name);
    if (!table)
        return fail(DGC_ERR_NOT_FOUND, "no class \"%.*s\" has been declared", (int)name.size,
                    name.at);
    node_lock();
    dgc_status status =
        node_is_running() ? ref_export(object, NULL, table->shared, ref) : node_gone();
    node_unlock();
    return status;
}

const struct class_table *class_of(const dgc_ref *ref, void **object)
{
    node_lock();
    const struct class_table *table = ref_class(ref);
    *object = table ? ref->object : NULL;
    node_unlock();
    return table;
}

dgc_status dgc_export_as(void *object, const char *class_name, dgc_ref **ref)
{
    if (ref)
        *ref = NULL;
    if (!object || !class_name || !ref)
        return fail(DGC_ERR_INVALID, "dgc_export_as was given NULL");
    dgc_status status = thread_check();
    if (status == DGC_OK)
        status = class_export(span_of(class_name), object, ref);
    node_clear_stack();
    return status;
}
