/* bdw-dgc: references between Boehm-GC processes, with garbage cycles across them collected.
 *
 * These rules hold wherever a declaration does not say otherwise.
 *
 * Threads   Any thread that libgc knows may call any function at any time, also from a handler, a
 *           callback or a finalizer. On other threads, one that returns a status gives
 *           DGC_ERR_THREAD, and constructors of values may not be called. That includes a thread
 *           that has been unregistered. One that is running its destructors must register again.
 *           No function may be called from a signal handler, a libgc hook or a mark procedure.
 *           Inside GC_do_blocking only dgc_serve may, and those that work on any thread. A thread
 *           in the library must not be ended by pthread_cancel: use dgc_interrupt.
 * Serving   Handlers, callbacks and the collections that the library wants run only on threads that
 *           are in a function marked "Serves", or on worker threads. With several such threads they
 *           run side by side. No library lock is held then. They must return: no longjmp or
 *           exception may cross the library. They may switch fibers and end in any order, each on
 *           the thread on which it began. Any function that allocates may run finalizers, as
 *           GC_MALLOC may.
 * Re-entry  A thread that waits in the library runs handlers and callbacks only if no thread is
 *           idle, as a worker or in dgc_serve. With the option "reentry" set to "chain", one that
 *           waits inside a handler, or a callback of a future or a reply, runs only those that this
 *           has caused or awaits. See docs/calls.md.
 * Lifetime  References, futures, replies and values are collectable. Keep them where libgc scans,
 *           and never free them. Other arguments are not used after the function returns.
 * Errors    A function that fails sets its outputs to NULL, zero or nil, and leaves the details for
 *           dgc_last_error. Each may give DGC_ERR_INVALID, DGC_ERR_NO_MEMORY, and, if it needs a
 *           running node, DGC_ERR_NOT_STARTED or DGC_ERR_FORKED.
 * Time      Timeouts are in milliseconds. Zero does not wait and a negative one has no limit.
 * Growth    Later versions may add members to any enumeration, options, counters, and names that
 *           begin with "dgc_" or "DGC_". Those of methods, classes and errors that begin with
 *           "dgc." are the library's too. */
#ifndef DGC_H
#define DGC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __GNUC__
#define DGC_API __attribute__((visibility("default")))
#define DGC_PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))
#else
#define DGC_API
#define DGC_PRINTF_LIKE(at)
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Version ---- */

/* Of this header. Release 0.1.0 defines none of these. */
#define DGC_VERSION_MAJOR 0
#define DGC_VERSION_MINOR 2
#define DGC_VERSION_PATCH 0
#define DGC_VERSION (DGC_VERSION_MAJOR * 10000 + DGC_VERSION_MINOR * 100 + DGC_VERSION_PATCH)

/* The DGC_VERSION of the library that is running, which may be later than the header's. Needs
 * neither libgc nor a node, and works on any thread. */
DGC_API int dgc_version(void);

/* ---- Errors ---- */

typedef enum dgc_status {
    DGC_OK = 0,
    DGC_ERR_HANDLER = 1,         /* the handler failed; dgc_last_error has its text */
    DGC_ERR_NO_METHOD = 2,       /* the object has no such method */
    DGC_ERR_INVALID = 3,         /* a bad argument, value or option */
    DGC_ERR_NO_MEMORY = 4,       /* here, or in the process that was called */
    DGC_ERR_SYSTEM = 5,          /* the operating system refused something */
    DGC_ERR_NOT_STARTED = 6,     /* before dgc_start, or after dgc_stop */
    DGC_ERR_STARTED = 7,         /* dgc_start on a running node */
    DGC_ERR_FORKED = 8,          /* the node belongs to the parent of this process */
    DGC_ERR_THREAD = 9,          /* libgc does not know this thread */
    DGC_ERR_NOT_FOUND = 10,      /* no such name, peer or statistic */
    DGC_ERR_UNREACHABLE = 11,    /* nobody at the endpoint answered, or admitted us */
    DGC_ERR_PEER_FAILED = 12,    /* the host died, stopped or was given up */
    DGC_ERR_GONE = 13,           /* the object no longer exists */
    DGC_ERR_TIMEOUT = 14,        /* the deadline passed; the handler may still run */
    DGC_ERR_CANCELLED = 15,      /* by dgc_cancel; the handler may still run */
    DGC_ERR_INTERRUPTED = 16,    /* by dgc_interrupt */
    DGC_ERR_PENDING = 17,        /* the future, or a handler, is not done yet */
    DGC_ERR_LIMIT = 18,          /* too large or too deep: trying again will not help */
    DGC_ERR_BUSY = 19,           /* too much is queued or pending: the handler did not run */
    DGC_ERR_PROTOCOL = 20,       /* one side could not read what the other sent */
    DGC_ERR_TICKET_DAMAGED = 21, /* not a ticket, or changed on the way */
    DGC_ERR_TICKET_SPENT = 22,   /* already redeemed, or revoked */
    DGC_ERR_TICKET_EXPIRED = 23,
    DGC_ERR_DEADLOCK = 24, /* its host was waiting for this call to end: the handler did not run */
    DGC_ERR_MISMATCH = 25  /* a result or a value does not have the types that were asked for */
} dgc_status;

/* A short static description of any status. Needs no node, and works on any thread. */
DGC_API const char *dgc_strerror(dgc_status status);

/* The details of the last failure on this thread, in UTF-8, cut to 1,023 bytes; "" if there was
 * none. Valid until this thread next calls the library. Needs no node, and works on any thread. */
DGC_API const char *dgc_last_error(void);

/* For handlers: `return dgc_fail("no account %d", number);` sends that text to the caller. Sets
 * dgc_last_error and returns DGC_ERR_HANDLER. Needs no node. */
DGC_API dgc_status dgc_fail(const char *format, ...) DGC_PRINTF_LIKE(1);

/* ---- Starting and stopping ---- */

/* Settings by name: see docs/configuration.md. The option "failure_timeout_ms" is also the
 * environment variable DGC_FAILURE_TIMEOUT_MS, and so on; the option wins. These three functions
 * need neither libgc nor a node. One thread at a time may use a set of options. */
typedef struct dgc_options dgc_options;

/* An empty set, or NULL if memory is short. */
DGC_API dgc_options *dgc_options_new(void);

/* "" asks for the default, whatever the environment says. An unknown name or a bad value gives
 * DGC_ERR_INVALID, with the name in dgc_last_error. */
DGC_API dgc_status dgc_options_set(dgc_options *options, const char *name, const char *value);

/* Accepts NULL. A running node does not need its options. */
DGC_API void dgc_options_free(dgc_options *options);

/* Makes this process a node. Call it after GC_INIT, and after a language runtime has set its libgc
 * hooks. NULL means the defaults and the environment. Each start is a new peer to the others, also
 * after dgc_stop or in a forked child, and remote references from before it stay broken.
 * Errors: DGC_ERR_STARTED, DGC_ERR_INVALID (an option, endpoint or key, or a mode of libgc such as
 * leak detection), DGC_ERR_SYSTEM. */
DGC_API dgc_status dgc_start(const dgc_options *options);

/* Releases all that this process holds or hosts, and tells its peers. Pending calls and waits end
 * with DGC_ERR_NOT_STARTED. It waits at most a second for the handlers on other threads, and as
 * long again for the network. Does nothing if no node is running. exit calls it; call it before
 * GC_deinit. On a thread that libgc does not know, what was published stays alive until the next
 * dgc_start. */
DGC_API void dgc_stop(void);

/* What others pass to dgc_lookup; NULL if no node is running. Valid until dgc_stop. Works on any
 * thread. */
DGC_API const char *dgc_endpoint(void);

/* ---- Values ---- */

/* A reference to an object, here or in another process. Equal references are equal pointers, until
 * they break.
 *
 * One that is handed on from a third process holds up its call or result until its host answers, or
 * has been silent for a few seconds. It is then provisional: it may be kept, compared and sent on,
 * and its giver keeps the object alive. It works once the host answers, and breaks if the host is
 * given up, or if the object goes after its giver has failed. */
typedef struct dgc_ref dgc_ref;

typedef enum dgc_type {
    DGC_NIL = 0,
    DGC_BOOL = 1,
    DGC_INT = 2,
    DGC_FLOAT = 3,
    DGC_STRING = 4,
    DGC_BYTES = 5,
    DGC_ARRAY = 6,
    DGC_MAP = 7,
    DGC_REFERENCE = 8,
    DGC_INVALID = 9 /* its constructor failed; sending it gives that error */
} dgc_type;

/* An immutable value. All zeroes is nil. The members are private. */
typedef struct dgc_value {
    uint64_t private_tag;
    union {
        int64_t integer;
        double real;
        void *pointer;
    } private_data;
} dgc_value;

/* Constructors need libgc but no node, and copy what they are given into the collected heap. A bad
 * argument, a DGC_INVALID element or a lack of memory gives a DGC_INVALID value. */
DGC_API dgc_value dgc_nil(void);
DGC_API dgc_value dgc_bool(bool truth);
DGC_API dgc_value dgc_int(int64_t number);
DGC_API dgc_value dgc_float(double number);
DGC_API dgc_value dgc_string(const char *text);                /* UTF-8 */
DGC_API dgc_value dgc_string_n(const char *text, size_t size); /* UTF-8, which may contain NUL */
DGC_API dgc_value dgc_bytes(const void *bytes, size_t size);
DGC_API dgc_value dgc_array(const dgc_value *items, size_t count);
DGC_API dgc_value dgc_map(const dgc_value *keys_and_values, size_t pairs); /* key, value, key... */
DGC_API dgc_value dgc_reference(dgc_ref *ref);                             /* nil for NULL */

/* Accessors need no node and cannot fail: on a value of another type, or past the end, they give
 * false, zero, NULL or nil. A pointer that they return keeps its data alive by itself. */
DGC_API dgc_type dgc_type_of(dgc_value value);
DGC_API bool dgc_as_bool(dgc_value value);
DGC_API int64_t dgc_as_int(dgc_value value);
DGC_API double dgc_as_float(dgc_value value);       /* also converts an integer */
DGC_API const char *dgc_as_string(dgc_value value); /* followed by a NUL */
DGC_API const void *dgc_as_bytes(dgc_value value);
DGC_API dgc_ref *dgc_as_ref(dgc_value value);
DGC_API size_t dgc_length(dgc_value value);                       /* in bytes, elements or pairs */
DGC_API dgc_value dgc_item(dgc_value array_or_map, size_t index); /* of a map: the pair's value */
DGC_API dgc_value dgc_key(dgc_value map, size_t index);           /* pairs keep their order */
DGC_API dgc_value dgc_get(dgc_value map, const char *key);        /* the first with this string */

/* A tag says what a language means by a value, such as "symbol" by a string: see docs/bindings.md.
 * It is UTF-8 of 1 to 255 bytes. `detail` is nil, or what the plain form cannot say. The accessors
 * above see the plain form, and that is all that release 0.1.0 is sent. For the option
 * "max_nesting" a tag counts as an array does. */
DGC_API dgc_value dgc_tagged(const char *tag, dgc_value plain, dgc_value detail);

/* Accessors for the parts of a value's outermost tag. Without one they give "", nil and the value
 * itself. A plain form may have a tag of its own. */
DGC_API const char *dgc_tag(dgc_value value);
DGC_API dgc_value dgc_tag_detail(dgc_value value);
DGC_API dgc_value dgc_plain(dgc_value value);

/* ---- Errors with a name and a value ---- */

/* As dgc_fail, with a name for programs to test (UTF-8, 1 to 255 bytes) and any value. A handler
 * that returns the status of a failed call passes on its name and value. Release 0.1.0 gets only
 * the text. With a bad name or value this gives that error instead. Needs libgc but no node. */
DGC_API dgc_status dgc_fail_with(const char *name, dgc_value value, const char *format, ...)
    DGC_PRINTF_LIKE(3);

/* The name and the value of the last failure on this thread, or "" and nil if it has none. Ask
 * before the thread next serves or fails; what they give may then be kept. They need no node. */
DGC_API const char *dgc_last_error_name(void);
DGC_API dgc_value dgc_last_error_value(void);

/* ---- References ---- */

/* Runs a call on an exported object. `method` and the array `args` last until it returns; the
 * values in the array may be kept. *result starts as nil. DGC_ERR_NO_METHOD reaches the caller as
 * it is. Any other failure reaches it as DGC_ERR_HANDLER, with the text of the dgc_fail or failed
 * library call that gave that status. */
typedef dgc_status (*dgc_handler)(void *object, const char *method, const dgc_value *args,
                                  size_t count, dgc_value *result);

/* Makes a reference to an object of this process: any pointer but NULL that keeps the object alive.
 * The reference keeps it alive in turn, from here or from another process; exporting alone does
 * not. The same object gives the same reference, and DGC_ERR_INVALID if that one has a different
 * handler. With a NULL handler the object has no methods.
 *
 * The library cannot see GC_FREE, or a GC_REALLOC that moves the object. Either leaves the
 * reference dangling: calls then run the handler on freed memory, or on whatever comes to lie
 * there. Use dgc_unexport first. */
DGC_API dgc_status dgc_export(void *object, dgc_handler handler, dgc_ref **ref);

/* Breaks the object's reference: each call whose handler has not started gives DGC_ERR_GONE. Other
 * processes may learn of it only so, and not from dgc_ref_status. The library no longer keeps the
 * object, and exporting it again makes a new reference. `object` is the pointer that dgc_export was
 * given, and need not be exported any more. References from before the last dgc_start are not
 * found: unexport before dgc_stop.
 *
 * DGC_OK means that the object may be freed: no running handler has it as its target or as an
 * argument. One that calls this itself does not count, except on a fiber, and so may free its own
 * object. A finalizer passes for the handler whose allocation ran it, and so must free none.
 * Pointers that the program has kept, or has taken out of an array, are not seen.
 *
 * Otherwise this waits for those handlers up to `timeout_ms`, and serves. It never waits inside a
 * handler, or a callback of a future or a reply, since two could wait for each other. After
 * DGC_ERR_PENDING or DGC_ERR_INTERRUPTED the reference is broken all the same: ask again later, or
 * leave the object to libgc. */
DGC_API dgc_status dgc_unexport(const void *object, int timeout_ms);

/* The object if it is exported by this process, else NULL. Accepts NULL, and needs no node. */
DGC_API void *dgc_local(const dgc_ref *ref);

/* DGC_OK unless the reference is known to be broken, which is for good: DGC_ERR_PEER_FAILED or
 * DGC_ERR_GONE, with the cause in dgc_last_error. Sends nothing. A broken reference can be sent as
 * a value, and arrives broken. */
DGC_API dgc_status dgc_ref_status(const dgc_ref *ref);

/* Writes one line about a reference, for people, as snprintf would, and returns its full length.
 * Accepts NULL, and needs no node. */
DGC_API size_t dgc_describe(const dgc_ref *ref, char *buffer, size_t size);

/* Names an object of this process in dgc_describe and dgcctl, for as long as the reference lives.
 * UTF-8, at most 255 bytes; NULL removes the label. A remote reference gives DGC_ERR_INVALID. */
DGC_API dgc_status dgc_label(dgc_ref *ref, const char *label);

/* Offers any reference under a name (UTF-8, 1 to 255 bytes), in place of what had that name. It is
 * a root until it is withdrawn. */
DGC_API dgc_status dgc_publish(const char *name, dgc_ref *ref);

/* References that were already looked up stay good. Errors: DGC_ERR_NOT_FOUND. */
DGC_API dgc_status dgc_withdraw(const char *name);

/* Fetches a published reference; the publisher need not be serving. Waits up to the option
 * "lookup_timeout_ms" for the endpoint, or longer while a handshake makes progress. In that time
 * it also waits for another node that has yet to publish its first name. Serves.
 * Errors: DGC_ERR_NOT_FOUND, DGC_ERR_UNREACHABLE, and those of dgc_call. */
DGC_API dgc_status dgc_lookup(const char *endpoint, const char *name, dgc_ref **ref);

/* ---- Calls ---- */

/* Runs the target's handler, at most once, and waits for it up to the option "call_timeout_ms" (by
 * default, while its host lives). `method` is UTF-8, at most 255 bytes. `result` may be NULL. Calls
 * from one process to another start in the order in which they were made, except that with
 * "reentry" set to "chain" a callback passes the calls that wait their turn. A local target's
 * handler runs at once, on this thread. A call on a provisional reference waits for a host that it
 * has never reached up to the option "lookup_timeout_ms", and then gives DGC_ERR_UNREACHABLE
 * without having run. Serves. Errors: DGC_ERR_HANDLER, DGC_ERR_NO_METHOD, DGC_ERR_UNREACHABLE,
 * DGC_ERR_PEER_FAILED, DGC_ERR_GONE, DGC_ERR_TIMEOUT, DGC_ERR_INTERRUPTED, DGC_ERR_LIMIT,
 * DGC_ERR_BUSY, DGC_ERR_PROTOCOL, DGC_ERR_DEADLOCK. */
DGC_API dgc_status dgc_call(dgc_ref *target, const char *method, const dgc_value *args,
                            size_t count, dgc_value *result);

/* dgc_call with a timeout of its own. Serves. */
DGC_API dgc_status dgc_call_within(dgc_ref *target, const char *method, const dgc_value *args,
                                   size_t count, int timeout_ms, dgc_value *result);

/* The outcome of a call, once it has one. Dropping a future does not cancel the call. */
typedef struct dgc_future dgc_future;

/* Starts a dgc_call and does not wait for the network. Calls in quick succession leave together,
 * within milliseconds. The call ends with DGC_ERR_TIMEOUT after `timeout_ms`. `future` may be NULL,
 * to ignore the outcome. A local target's handler runs at once, on this thread; otherwise this does
 * not serve. Errors that are known at once are returned here, such as DGC_ERR_BUSY, and the others
 * by dgc_await. */
DGC_API dgc_status dgc_call_async(dgc_ref *target, const char *method, const dgc_value *args,
                                  size_t count, int timeout_ms, dgc_future **future);

/* Starts a call on the reference that is to be the result of `target`, without waiting for that. If
 * the process that `target` called hosts the object, the call is already there when the result is,
 * so a chain of them takes one round trip. Otherwise, and with release 0.1.0, it leaves when a
 * serving thread has the result; on a local object it then runs like a callback of `target`.
 *
 * If `target` fails, this call ends with the same status, text, name and value, unless its host has
 * run it before hearing that `target` was cancelled or timed out. A result that is no reference
 * gives DGC_ERR_MISMATCH. Calls on one future start in the order in which they were made, as for
 * dgc_call, and on a remote object before those that are made once the future is done. Cancelling
 * this call leaves `target` alone. The rest is as in dgc_call_async, except that no handler runs
 * inside this function, and that any error of the call may be left for dgc_await. */
DGC_API dgc_status dgc_call_pipelined(dgc_future *target, const char *method, const dgc_value *args,
                                      size_t count, int timeout_ms, dgc_future **future);

/* Starts a dgc_lookup. The future's result is the reference, and dgc_await gives the errors of the
 * network and the peer. */
DGC_API dgc_status dgc_lookup_async(const char *endpoint, const char *name, dgc_future **future);

/* Gives the call's status, result and error text, as often as it is asked. After DGC_ERR_PENDING
 * (`timeout_ms` passed first) or DGC_ERR_INTERRUPTED the call goes on, and can be awaited again.
 * `result` may be NULL. Several threads may await one future. Serves, unless the future is done. */
DGC_API dgc_status dgc_await(dgc_future *future, int timeout_ms, dgc_value *result);

/* Ends the call with DGC_ERR_CANCELLED, unless it has ended; DGC_OK either way. The host skips the
 * handler if the news arrives in time. The references in the arguments and the result are released
 * either way. */
DGC_API dgc_status dgc_cancel(dgc_future *future);

typedef void (*dgc_done_callback)(void *context, dgc_future *future);

/* Has a serving thread run the callback once, when the future is done: dgc_await then gives the
 * outcome at once. It never runs inside this function, even if the future is done already. A future
 * may have several, which start in order, except that with "reentry" set to "chain" one may pass
 * those that wait their turn. `context` is a root until then. Those that have not started at
 * dgc_stop are dropped. */
DGC_API dgc_status dgc_on_done(dgc_future *future, dgc_done_callback callback, void *context);

/* ---- Answering later ---- */

/* The right to answer one call, once. If the program drops it unanswered, its finalizer fails the
 * call with DGC_ERR_HANDLER and the name "dgc.unanswered". */
typedef struct dgc_reply dgc_reply;

/* In a handler, which then returns DGC_OK and whose *result is ignored. The call stays pending, and
 * takes no thread and no stack. If the handler fails instead, that is the answer, unless one has
 * been given. Asking again gives the same reply. Outside a handler it gives DGC_ERR_INVALID. */
DGC_API dgc_status dgc_defer(dgc_reply **reply);

/* Ends the call with a result, at any time, on this thread or another. Does not wait, or serve.
 * DGC_OK means that the result is on its way. A result that cannot be sent gives its error to both
 * sides. Any answer spends the reply. Errors: DGC_ERR_LIMIT, and those of dgc_reply_status. */
DGC_API dgc_status dgc_answer(dgc_reply *reply, dgc_value result);

/* As dgc_answer, with what the caller would see if a handler on this thread now returned `status`,
 * which may not be DGC_OK: `dgc_answer_error(reply, dgc_fail("sold out"))`. */
DGC_API dgc_status dgc_answer_error(dgc_reply *reply, dgc_status status);

/* As dgc_answer, with the outcome of another call, once a serving thread has that. A failure is
 * passed on as by dgc_answer_error. Cancelling the one call does not cancel the other. */
DGC_API dgc_status dgc_answer_future(dgc_reply *reply, dgc_future *future);

/* DGC_OK while an answer is wanted, as far as is known here. Otherwise DGC_ERR_CANCELLED (the
 * caller has cancelled, timed out or been interrupted), DGC_ERR_PEER_FAILED (it has died, stopped
 * or been given up) or DGC_ERR_INVALID (the reply is spent). */
DGC_API dgc_status dgc_reply_status(const dgc_reply *reply);

/* `cause` is DGC_ERR_CANCELLED or DGC_ERR_PEER_FAILED. */
typedef void (*dgc_cancel_callback)(void *context, dgc_status cause);

/* Has a serving thread run the callback once, if the caller goes before the answer leaves, or has
 * gone. It takes the place of an earlier one that is not yet due, and NULL removes that. `context`
 * is a root until the call ends, so a reply that it reaches is not dropped. A spent reply gives
 * DGC_ERR_INVALID. */
DGC_API dgc_status dgc_on_cancel(dgc_reply *reply, dgc_cancel_callback callback, void *context);

/* ---- Signatures ----
 *
 * A signature lists arguments and then results, each as a type and perhaps a name, 16 at most:
 *
 *     "string owner, int amount -> account *"     "-> long count, double mean"     ""
 *
 *   Type                                In C                       As a value
 *   bool, float, double                 the same                   a float also takes an integer
 *   int, unsigned, long, size_t         the same                   an integer within its range
 *   int8_t ... uint64_t                 the same                   an integer within its range
 *   string                              const char *               a string without NUL
 *   bytes                               const void *, and size_t   bytes
 *   ref                                 dgc_ref *                  any reference
 *   CLASS *                             a pointer to the object    a reference to a local one
 *   value, array, map                   dgc_value                  any, an array, a map
 *
 * No integer is above 2^63 - 1. A "?" after string, bytes, ref or "*" lets NULL stand for nil. A
 * pointer to an object is exported with its class as it becomes a value. Several results travel as
 * one array. A first result of "status" is no value: see dgc_method. Later versions may add types
 * and syntax. */

typedef void (*dgc_function)(void);

/* `function` takes the object and then the arguments. It returns the first result, and takes a
 * pointer for each further one: "int -> bool, long" is bool f(void *object, int, long *). To fail,
 * it returns a dgc_status as a handler does: "int -> status, long". It may use dgc_defer. Strings
 * and bytes that it is given are collectable, and those that it gives are copied. Nothing can check
 * that the signature is the function's. With a NULL signature the function is a dgc_handler. */
typedef struct dgc_method {
    const char *name, *signature;
    dgc_function function;
} dgc_method;

/* clang-format off */
#define DGC_METHOD(name, signature, function) {name, signature, (dgc_function)(function)}
/* clang-format on */

/* Makes a class from a copy of a table that ends with {0}, or {} in C++; NULL is an empty one. The
 * name has 1 to 255 letters, digits, '_' and '.'. Signatures may name classes that are declared
 * later. Gives DGC_ERR_INVALID for a bad signature, or a class or method that is there twice or
 * whose name begins with "dgc.". Needs neither libgc nor a node, and outlasts dgc_stop. */
DGC_API dgc_status dgc_declare_class(const char *name, const dgc_method *methods);

/* dgc_export with a class in place of a handler. Its name is the object's label until dgc_label
 * gives another. A call whose arguments do not fit does not run, and fails with DGC_ERR_HANDLER
 * and the name "dgc.mismatch". Errors: DGC_ERR_NOT_FOUND. */
DGC_API dgc_status dgc_export_as(void *object, const char *class_name, dgc_ref **ref);

/* The method by which any holder lists an object's others. It takes no arguments, and gives a map
 * in which "class" is a name, and "methods" a map from each name to its signature or nil. A class
 * has it by itself. A handler is asked like for any method, and may answer in the same form. */
#define DGC_LIST_METHODS "dgc.methods"

/* dgc_call with C arguments, followed by a pointer for each result, which may be NULL:
 *
 *     dgc_invoke(account, "deposit", "int, string -> long", 40, "rent", &balance)
 *
 * As with printf, each must have exactly its type, after the usual promotions. A "status" takes no
 * pointer: it is what this returns. With no results in the signature, any is ignored. Serves.
 * Errors: DGC_ERR_MISMATCH, after the handler has run; those of dgc_call and dgc_export_as. A bad
 * signature leaves the outputs alone. */
DGC_API dgc_status dgc_invoke(dgc_ref *target, const char *method, const char *signature, ...);

/* dgc_call_async with C arguments. It takes nothing for the results: see dgc_unpack. */
DGC_API dgc_status dgc_invoke_async(dgc_ref *target, const char *method, int timeout_ms,
                                    dgc_future **future, const char *signature, ...);

/* Takes a value apart as dgc_invoke does a result: `dgc_unpack(value, "long, string", &n, &text)`.
 * Needs no node. Errors: DGC_ERR_MISMATCH. Bad `types` leave the outputs alone. */
DGC_API dgc_status dgc_unpack(dgc_value value, const char *types, ...);

/* The calling side of a DGC_METHOD. At file scope this defines the function, with 1 to 10
 * parameters, as a dgc_invoke on its first: a dgc_ref, whatever type of pointer it is declared as.
 *
 *     DGC_REMOTE("deposit", "int -> long", give_up, long, deposit, (struct account *, int));
 *
 * Results come as from the function of a dgc_method. If the call fails, they are zero and a
 * "status" is the error. Before it returns so, the function calls `on_failure`, unless that is
 * NULL. That can read dgc_last_error, and may exit or longjmp where the function's caller may. C
 * types that differ from the signature in number or size give DGC_ERR_INVALID: nothing is then
 * sent, and only the return value is set. What a pointer points to cannot be checked. Serves. */
#define DGC_REMOTE(name, signature, on_failure, type, function, types)                             \
    type function(DGC_EACH_(DGC_PARAMETER_, types))                                                \
    {                                                                                              \
        type dgc_returned_;                                                                        \
        DGC_FORWARD_(name, signature, on_failure, &dgc_returned_, sizeof(type), types);            \
        return dgc_returned_;                                                                      \
    }                                                                                              \
    struct dgc_remote_

/* The same for a function that returns nothing. */
#define DGC_REMOTE_VOID(name, signature, on_failure, function, types)                              \
    void function(DGC_EACH_(DGC_PARAMETER_, types))                                                \
    {                                                                                              \
        DGC_FORWARD_(name, signature, on_failure, NULL, 0, types);                                 \
    }                                                                                              \
    struct dgc_remote_

/* What those two call. The places are the function's return value, and then its parameters. */
typedef struct dgc_place {
    void *address;
    size_t size;
} dgc_place;
DGC_API dgc_status dgc_invoke_at(const char *method, const char *signature, const dgc_place *places,
                                 size_t count);

/* ---- Serving ---- */

/* Runs what is pending. If nothing is, first waits up to `timeout_ms` for something; DGC_OK either
 * way. Call it in a loop, or set the option "workers". Serves. Errors: DGC_ERR_INTERRUPTED. */
DGC_API dgc_status dgc_serve(int timeout_ms);

/* A descriptor for the program's own event loop, or -1 if no node is running. While it is readable
 * call dgc_serve(0); futures may be done afterwards. Only poll it. Valid until dgc_stop. */
DGC_API int dgc_fd(void);

/* Ends with DGC_ERR_INTERRUPTED the innermost wait of each thread that is in a serving function,
 * workers apart; if there is none, the next dgc_serve. An interrupted dgc_call is cancelled. Works
 * on any thread and in a signal handler, and needs no node. */
DGC_API void dgc_interrupt(void);

/* ---- Tickets ---- */

/* Makes a line of printable ASCII, without spaces, that any admitted process can redeem once for
 * the reference. This process holds the reference until then, or until the ticket is revoked or
 * `lifetime_ms` has passed, or this node stops. The text is collectable. Errors: DGC_ERR_SYSTEM. */
DGC_API dgc_status dgc_ticket(dgc_ref *ref, int lifetime_ms, const char **ticket);

/* Ignores the white space, line breaks, quotes and punctuation that mail adds to a ticket. The
 * issuer need not be serving. After a timeout, an interrupt or dgc_cancel, the ticket may be
 * spent all the same. Serves. Errors: DGC_ERR_TICKET_DAMAGED, DGC_ERR_TICKET_SPENT,
 * DGC_ERR_TICKET_EXPIRED, those of dgc_lookup. */
DGC_API dgc_status dgc_redeem(const char *ticket, dgc_ref **ref);

/* Starts a dgc_redeem. The future's result is the reference. A ticket that cannot be read is
 * refused here, and dgc_await gives the other errors. */
DGC_API dgc_status dgc_redeem_async(const char *ticket, dgc_future **future);

/* Spends a ticket that this node issued. Errors: the three DGC_ERR_TICKET statuses. */
DGC_API dgc_status dgc_revoke(const char *ticket);

/* ---- Peers ---- */

/* One start of one process. Never reused; zero is none. */
typedef uint64_t dgc_peer;

/* This node; zero if none is running. Works on any thread. */
DGC_API dgc_peer dgc_self(void);

/* Where the object lives; zero for NULL, or a reference that arrived broken or was unexported here.
 * Needs no node. */
DGC_API dgc_peer dgc_host(const dgc_ref *ref);

/* Who made the call that this thread is handling: dgc_self for a local one, and zero outside a
 * handler. Needs no node. */
DGC_API dgc_peer dgc_caller(void);

typedef enum dgc_peer_event {
    DGC_PEER_JOINED = 0,
    DGC_PEER_AWAY = 1, /* silent for a while; nothing is lost yet */
    DGC_PEER_BACK = 2,
    DGC_PEER_FAILED = 3 /* dead, stopped or given up: references to and from it are dropped */
} dgc_peer_event;

/* `endpoint` lasts until the callback returns. */
typedef void (*dgc_peer_callback)(void *context, dgc_peer_event event, dgc_peer peer,
                                  const char *endpoint);

/* Sets the process's one callback, or with NULL removes it; a thread that is already about to run
 * the old one still does. `context` is a root. Needs no node, and outlasts dgc_stop. Without one,
 * a peer that shares nothing with this node ceases to be a peer: see docs/operations.md. */
DGC_API dgc_status dgc_on_peer(dgc_peer_callback callback, void *context);

/* Tells a clean stop from a crash after DGC_PEER_FAILED: whether the peer said goodbye, by dgc_stop
 * or exit. False if it died, was given up, or was out of reach as it stopped. Ask in the callback,
 * or before some hundreds of others have stopped. Needs no node, and works on any thread. */
DGC_API bool dgc_peer_stopped(dgc_peer peer);

/* A persistent peer is never given up for silence, only when it is certainly dead or by
 * dgc_give_up. That holds both ways while either side asks for it. Errors: DGC_ERR_NOT_FOUND. */
DGC_API dgc_status dgc_set_persistent(dgc_peer peer, bool persistent);

/* Treats the peer as failed. If it lives it may join again. Errors: DGC_ERR_NOT_FOUND. */
DGC_API dgc_status dgc_give_up(dgc_peer peer);

/* ---- Collection ---- */

/* Collects here, runs the finalizers unless the program runs them on demand, and asks the peers to
 * do so soon. It does not wait for them: distributed garbage goes while the processes serve.
 * Programs need not call it, as the library paces collections by itself. Under GC_disable it only
 * asks. */
DGC_API dgc_status dgc_collect(void);

/* The barrier for weak links. Call it after reading `object` from a disappearing link or weak
 * table, if only other processes may have been keeping it alive. Without it memory stays safe, but
 * the remote references that the object reaches may break. Until the next collection no cycle
 * through this process is reclaimed, and the first call after each takes time for every remote
 * reference. Does nothing for NULL, or if no node is running. */
DGC_API void dgc_regained(const void *object);

/* ---- Watching ---- */

/* Reads a counter by name: see docs/configuration.md. Errors: DGC_ERR_NOT_FOUND. */
DGC_API dgc_status dgc_stat(const char *name, uint64_t *value);

/* The static name of each counter in turn, from zero, and then NULL. The order may change between
 * versions. Needs no node, and works on any thread. */
DGC_API const char *dgc_stat_name(size_t index);

typedef enum dgc_log_level {
    DGC_LOG_ERROR = 1,
    DGC_LOG_WARNING = 2,
    DGC_LOG_INFO = 3,
    DGC_LOG_DEBUG = 4
} dgc_log_level;

/* `line` is UTF-8 without control characters, and lasts until the callback returns. */
typedef void (*dgc_log_callback)(void *context, dgc_log_level level, const char *line);

/* Sets the process's one callback for lines up to `level`, on the terms of dgc_on_peer. */
DGC_API dgc_status dgc_on_log(dgc_log_level level, dgc_log_callback callback, void *context);

/* ---- For language runtimes ---- */

/* Must call wait(argument) once. scm_without_guile and GC_do_blocking both fit. */
typedef void *(*dgc_blocker)(void *(*wait)(void *), void *argument);

/* Has every serving function sleep inside `blocker`, except on worker threads; NULL undoes it. The
 * sleep touches no collected memory and runs no handler. Needs no node, and outlasts dgc_stop. */
DGC_API void dgc_set_blocker(dgc_blocker blocker);

/* The option "call_timeout_ms" in milliseconds, for a runtime that makes its calls with
 * dgc_call_async. -1 if there is no limit, or no node. */
DGC_API int dgc_call_timeout(void);

/* Calls found(context, pointer) for all that the kind's mark procedure would mark from `object`.
 * It runs inside a collection, so it may not allocate, lock or call the library, and the
 * object may be dead or on a free list (zero after its first word). */
typedef void (*dgc_visitor)(void *object, size_t size, void (*found)(void *context, void *pointer),
                            void *context);

/* For dgc_declare_kind: every kind that is not otherwise known. */
#define DGC_OTHER_KINDS (-1)

/* Says what the objects of a kind from GC_new_kind point to. With a NULL visitor, that is only what
 * their own words point to. An undeclared kind is taken to reach everything, which is safe but
 * leaks the cycles near it. Needs no node, and outlasts dgc_stop. A number that libgc cannot have
 * as a kind gives DGC_ERR_INVALID. */
DGC_API dgc_status dgc_declare_kind(int kind, dgc_visitor visitor);

/* ---- Private: the parts of DGC_REMOTE ---- */

/* clang-format off */
#define DGC_FORWARD_(name, signature, on_failure, returned, size, types)                           \
    void (*const dgc_failed_)(dgc_status) = (on_failure);                                          \
    const dgc_place dgc_places_[] = {{returned, size}, DGC_EACH_(DGC_PLACE_, types)};              \
    const dgc_status dgc_status_ =                                                                 \
        dgc_invoke_at(name, signature, dgc_places_, sizeof dgc_places_ / sizeof *dgc_places_);     \
    if (dgc_status_ != DGC_OK && dgc_failed_)                                                      \
        dgc_failed_(dgc_status_)
#define DGC_PARAMETER_(type, name) type name
#define DGC_PLACE_(type, name) {(void *)(uintptr_t)&(name), sizeof(type)}

/* f(type, name) for each of a list of types in parentheses. */
#define DGC_EACH_(f, types) DGC_EACH_OF_(f, DGC_LIST_ types)
#define DGC_LIST_(...) __VA_ARGS__
#define DGC_EACH_OF_(f, ...) DGC_PICK_(__VA_ARGS__, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0)(f, __VA_ARGS__)
#define DGC_PICK_(a, b, c, d, e, f, g, h, i, j, count, ...) DGC_EACH_##count##_
#define DGC_EACH_1_(f, type) f(type, dgc_1_)
#define DGC_EACH_2_(f, type, ...) f(type, dgc_2_), DGC_EACH_1_(f, __VA_ARGS__)
#define DGC_EACH_3_(f, type, ...) f(type, dgc_3_), DGC_EACH_2_(f, __VA_ARGS__)
#define DGC_EACH_4_(f, type, ...) f(type, dgc_4_), DGC_EACH_3_(f, __VA_ARGS__)
#define DGC_EACH_5_(f, type, ...) f(type, dgc_5_), DGC_EACH_4_(f, __VA_ARGS__)
#define DGC_EACH_6_(f, type, ...) f(type, dgc_6_), DGC_EACH_5_(f, __VA_ARGS__)
#define DGC_EACH_7_(f, type, ...) f(type, dgc_7_), DGC_EACH_6_(f, __VA_ARGS__)
#define DGC_EACH_8_(f, type, ...) f(type, dgc_8_), DGC_EACH_7_(f, __VA_ARGS__)
#define DGC_EACH_9_(f, type, ...) f(type, dgc_9_), DGC_EACH_8_(f, __VA_ARGS__)
#define DGC_EACH_10_(f, type, ...) f(type, dgc_10_), DGC_EACH_9_(f, __VA_ARGS__)
/* clang-format on */

#ifdef __cplusplus
}
#endif

#undef DGC_API
#undef DGC_PRINTF_LIKE

#endif
