/* Keeps the details of each thread's last failure in the thread's root. */
#include "runtime/values/failure.h"

#include <stdarg.h>
#include <stdio.h>

#include "runtime/libgc/thread.h"
#include "runtime/values/value.h"

static bool is_error_name(struct span name)
{
    return name.size > 0 && text_is_name(name, WIRE_MAX_NAME);
}

void failure_attach(dgc_value details)
{
    const dgc_value name = dgc_item(details, 0);
    if (!thread_root() || dgc_type_of(details) != DGC_ARRAY || !dgc_as_string(name) ||
        !is_error_name((struct span){dgc_as_string(name), dgc_length(name)}))
        return;
    value_store(thread_root(), details);
    last_error.has_details = true;
}

static dgc_value last_details(void)
{
    return last_error.has_details && thread_root() ? *thread_root() : dgc_nil();
}

dgc_value failure_details_for(dgc_status status)
{
    return last_error.status == status ? last_details() : dgc_nil();
}

void failure_release(void)
{
    dgc_value *root = thread_root();
    if (root && root->private_tag != DGC_NIL)
        *root = dgc_nil();
}

void failure_save(struct saved_failure *saved)
{
    *saved = (struct saved_failure){last_error, last_details()};
}

void failure_restore(const struct saved_failure *saved)
{
    failure_release();
    last_error = saved->error;
    failure_attach(saved->details);
}

dgc_status failure_of_handler(dgc_status status, const char *method)
{
    if (status == DGC_ERR_NO_METHOD && error_text_for(status) == dgc_strerror(status))
        return fail(status, "the object has no method \"%s\"", method);
    const dgc_value details = failure_details_for(status);
    dgc_status seen = status == DGC_ERR_NO_METHOD ? status : DGC_ERR_HANDLER;
    error_note(seen, "%s", error_text_for(status));
    failure_attach(details);
    return seen;
}

dgc_status dgc_fail_with(const char *name, dgc_value value, const char *format, ...)
{
    /* First, since an argument may be the last error, and allocating may run a finalizer. */
    char text[WIRE_MAX_TEXT + 1] = "";
    va_list arguments;
    va_start(arguments, format);
    if (format)
        vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    if (!name || !is_error_name(span_of(name)))
        return fail(DGC_ERR_INVALID, "an error's name must be UTF-8 of 1 to %d bytes",
                    WIRE_MAX_NAME);
    dgc_status status = thread_check();
    if (status != DGC_OK)
        return status;
    const dgc_value details = dgc_array((dgc_value[]){dgc_string(name), value}, 2);
    status = thread_root() ? value_check(details) : fail_plainly(DGC_ERR_NO_MEMORY);
    if (status != DGC_OK)
        return status;
    error_note(DGC_ERR_HANDLER, "%s", format ? text : name);
    failure_attach(details);
    return DGC_ERR_HANDLER;
}

const char *dgc_last_error_name(void)
{
    const char *name = dgc_as_string(dgc_item(last_details(), 0));
    return name ? name : "";
}

dgc_value dgc_last_error_value(void)
{
    return dgc_item(last_details(), 1);
}
