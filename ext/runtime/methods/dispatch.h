/* The handler of the objects that have a class. */
#ifndef DGC_RUNTIME_DISPATCH_H
#define DGC_RUNTIME_DISPATCH_H

#include "runtime/methods/class.h"

/* [mutator] As a dgc_handler. If *reply is set once the function has returned, it has deferred its
 * call, and its results mean nothing. */
dgc_status dispatch_method(const struct class_table *table, void *object, const char *name,
                           const dgc_value *args, size_t count, dgc_reply *const *reply,
                           dgc_value *result);

#endif
