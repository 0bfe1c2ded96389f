#include "common/operation.h"

#include <gc.h>
#include <inttypes.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    TURN_MS = 100,
    BUSY_RETRY_MS = 10,
    NO_DEADLINE = -1,
    DEAD_STACK_BYTES = 16384,
};

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

static dgc_value argument(const struct operation *operation, size_t index)
{
    return dgc_item(operation->request, index + 1);
}

static const char *text_at(const struct operation *operation, size_t index)
{
    return dgc_as_string(argument(operation, index));
}

static dgc_ref *ref_at(const struct operation *operation, size_t index)
{
    return dgc_as_ref(argument(operation, index));
}

static dgc_status give(struct operation *operation, dgc_value result)
{
    operation->result = result;
    return DGC_OK;
}

/* ---- Time ---- */

/* The option "call_timeout_ms", which dgc_call_async does not apply. */
static atomic_int default_call_timeout_ms = -1;

static int64_t now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* Rounds up. Nil, or more than fits, has no limit. */
static int milliseconds(dgc_value seconds)
{
    double count = dgc_as_float(seconds);
    if (dgc_type_of(seconds) == DGC_NIL || count >= INT_MAX / 1000.0)
        return -1;
    return count > 0 ? (int)(count * 1000 + 0.999) : 0;
}

static dgc_value deadline_after(int timeout_ms)
{
    return dgc_int(timeout_ms < 0 ? NO_DEADLINE : now_ms() + timeout_ms);
}

static int time_until(dgc_value deadline)
{
    if (dgc_as_int(deadline) == NO_DEADLINE)
        return -1;
    int64_t left = dgc_as_int(deadline) - now_ms();
    return left > 0 ? (int)left : 0;
}

static int turn_until(dgc_value deadline)
{
    int left = time_until(deadline);
    return left >= 0 && left < TURN_MS ? left : TURN_MS;
}

static dgc_status deadline(struct operation *operation)
{
    return give(operation, deadline_after(milliseconds(argument(operation, 0))));
}

static dgc_status call_deadline(struct operation *operation)
{
    if (dgc_type_of(argument(operation, 0)) == DGC_NIL)
        return give(operation, deadline_after(default_call_timeout_ms));
    return deadline(operation);
}

/* ---- The node ---- */

static dgc_status set_option(dgc_options *options, dgc_value key, dgc_value value, int *timeout_ms)
{
    char name[64], number[32];
    if (!dgc_as_string(key))
        return refuse(DGC_ERR_INVALID, "options must be keywords, each followed by its value");
    snprintf(name, sizeof name, "%s", dgc_as_string(key));
    for (char *dash; (dash = strchr(name, '-'));)
        *dash = '_';

    const char *text = number;
    dgc_type type = dgc_type_of(value);
    if (type == DGC_NIL || type == DGC_BOOL)
        text = dgc_as_bool(value) ? "on" : "off";
    else if (type == DGC_STRING && strlen(dgc_as_string(value)) == dgc_length(value))
        text = dgc_as_string(value);
    else if (type == DGC_INT || type == DGC_FLOAT)
        snprintf(number, sizeof number, type == DGC_INT ? "%.0f" : "%.6g", dgc_as_float(value));
    else
        return refuse(DGC_ERR_INVALID, "%s must be text, a number or a truth value", name);
    if (text == number && strchr(number, ','))
        *strchr(number, ',') = '.'; /* whatever the locale */

    if (strcmp(name, "call_timeout_ms") == 0)
        *timeout_ms = *text ? (int)strtol(text, NULL, 10) : -1;
    return dgc_options_set(options, name, text);
}

static dgc_status endpoint(struct operation *operation)
{
    const char *text = dgc_endpoint();
    return give(operation, text ? dgc_string(text) : dgc_bool(false));
}

static dgc_status start(struct operation *operation)
{
    const char *variable = secure_getenv("DGC_CALL_TIMEOUT_MS");
    int timeout_ms = variable && *variable ? (int)strtol(variable, NULL, 10) : -1;
    dgc_value list = argument(operation, 0);
    if (dgc_length(list) % 2 != 0)
        return refuse(DGC_ERR_INVALID, "the last option has no value");
    dgc_options *options = dgc_options_new();
    dgc_status status = options ? DGC_OK : refuse(DGC_ERR_NO_MEMORY, "out of memory");
    for (size_t i = 0; i < dgc_length(list) && status == DGC_OK; i += 2)
        status = set_option(options, dgc_item(list, i), dgc_item(list, i + 1), &timeout_ms);
    if (status == DGC_OK)
        status = dgc_start(options);
    dgc_options_free(options);
    if (status != DGC_OK)
        return status;
    default_call_timeout_ms = timeout_ms;
    /* It is what scm_without_guile comes down to, and also suits threads that Guile never saw. */
    dgc_set_blocker(GC_do_blocking);
    return endpoint(operation);
}

static dgc_status stop(struct operation *operation)
{
    dgc_stop();
    return give(operation, dgc_nil());
}

static dgc_status require_node(struct operation *operation)
{
    (void)operation;
    return dgc_stat("peers", &(uint64_t){0});
}

static dgc_status descriptor(struct operation *operation)
{
    dgc_status status = require_node(operation);
    int fd = status == DGC_OK ? dgc_fd() : -1;
    if (status == DGC_OK && fd < 0)
        return DGC_ERR_SYSTEM;
    return status == DGC_OK ? give(operation, dgc_int(fd)) : status;
}

static dgc_status collect(struct operation *operation)
{
    (void)operation;
    return dgc_collect();
}

static dgc_status statistics(struct operation *operation)
{
    size_t count = 0;
    while (dgc_stat_name(count))
        count++;
    dgc_value *pairs = GC_MALLOC(count * sizeof *pairs);
    if (!pairs)
        return refuse(DGC_ERR_NO_MEMORY, "out of memory");
    for (size_t i = 0; i < count; i++) {
        uint64_t number;
        dgc_status status = dgc_stat(dgc_stat_name(i), &number);
        if (status != DGC_OK)
            return status;
        const dgc_value pair[] = {dgc_string(dgc_stat_name(i)), dgc_int((int64_t)number)};
        pairs[i] = dgc_array(pair, 2);
    }
    return give(operation, dgc_array(pairs, count));
}

/* ---- Calls ---- */

/* The arguments of the call follow the target, the method and the deadline. */
static dgc_status send(struct operation *operation)
{
    size_t count = dgc_length(operation->request) - 4;
    dgc_value *args = count > 0 ? GC_MALLOC(count * sizeof *args) : NULL;
    if (count > 0 && !args)
        return refuse(DGC_ERR_NO_MEMORY, "out of memory");
    for (size_t i = 0; i < count; i++)
        args[i] = argument(operation, 3 + i);
    return dgc_call_async(ref_at(operation, 0), text_at(operation, 1), args, count,
                          time_until(argument(operation, 2)), &operation->started);
}

/* Gives false while the queue is full, so that the caller is held back as by dgc_call. */
static dgc_status send_if_room(struct operation *operation)
{
    dgc_status status = send(operation);
    if (status != DGC_ERR_BUSY)
        return status;
    if (time_until(argument(operation, 2)) == 0)
        return refuse(DGC_ERR_TIMEOUT, "timed out while the queue to the peer was full");
    operation->result = dgc_bool(false);
    return dgc_serve(BUSY_RETRY_MS);
}

/* Gives an array of the one result, or false if the turn ended first. */
static dgc_status await(struct operation *operation)
{
    dgc_value result;
    dgc_status status = dgc_await(operation->future, turn_until(argument(operation, 0)), &result);
    if (status == DGC_ERR_PENDING && time_until(argument(operation, 0)) != 0)
        return give(operation, dgc_bool(false));
    return status == DGC_OK ? give(operation, dgc_array(&result, 1)) : status;
}

static dgc_status is_done(struct operation *operation)
{
    dgc_status status = dgc_await(operation->future, 0, NULL);
    return give(operation, dgc_bool(status != DGC_ERR_PENDING && status != DGC_ERR_INTERRUPTED));
}

/* A call that has lost its node is as good as cancelled. */
static dgc_status cancel(struct operation *operation)
{
    dgc_status status = dgc_cancel(operation->future);
    return status == DGC_ERR_NOT_STARTED || status == DGC_ERR_FORKED ? DGC_OK : status;
}

/* Gives false once the deadline has passed or the node has stopped. */
static dgc_status serve(struct operation *operation)
{
    dgc_status status = dgc_serve(turn_until(argument(operation, 0)));
    operation->result = dgc_bool(status == DGC_OK && time_until(argument(operation, 0)) != 0);
    return status == DGC_ERR_NOT_STARTED ? DGC_OK : status;
}

/* ---- References ---- */

static dgc_status publish(struct operation *operation)
{
    return dgc_publish(text_at(operation, 0), ref_at(operation, 1));
}

static dgc_status withdraw(struct operation *operation)
{
    return dgc_withdraw(text_at(operation, 0));
}

static dgc_status lookup(struct operation *operation)
{
    return dgc_lookup_async(text_at(operation, 0), text_at(operation, 1), &operation->started);
}

static dgc_status ticket(struct operation *operation)
{
    const char *text;
    int lifetime_ms = milliseconds(argument(operation, 1));
    dgc_status status = dgc_ticket(ref_at(operation, 0), lifetime_ms, &text);
    return status == DGC_OK ? give(operation, dgc_string(text)) : status;
}

static dgc_status redeem(struct operation *operation)
{
    dgc_ref *ref;
    dgc_status status = dgc_redeem(text_at(operation, 0), &ref);
    return status == DGC_OK ? give(operation, dgc_reference(ref)) : status;
}

static dgc_status revoke(struct operation *operation)
{
    return dgc_revoke(text_at(operation, 0));
}

static dgc_status describe(struct operation *operation)
{
    char line[ERROR_TEXT_SIZE];
    dgc_describe(ref_at(operation, 0), line, sizeof line);
    return give(operation, dgc_string(line));
}

static dgc_status label(struct operation *operation)
{
    operation->labelled = ref_at(operation, 0);
    return dgc_label(ref_at(operation, 0), text_at(operation, 1));
}

static dgc_status is_broken(struct operation *operation)
{
    return give(operation, dgc_bool(dgc_ref_status(ref_at(operation, 0)) != DGC_OK));
}

/* ---- Peers, which go by the hexadecimal names that logs and references show ---- */

static dgc_value peer_name(dgc_peer peer)
{
    char name[17];
    snprintf(name, sizeof name, "%016" PRIx64, peer);
    return peer ? dgc_string(name) : dgc_bool(false);
}

static dgc_peer peer_at(const struct operation *operation, size_t index)
{
    char *end;
    dgc_peer peer = strtoull(text_at(operation, index), &end, 16);
    return *end ? 0 : peer;
}

static dgc_status self(struct operation *operation)
{
    return give(operation, peer_name(dgc_self()));
}

static dgc_status host(struct operation *operation)
{
    return give(operation, peer_name(dgc_host(ref_at(operation, 0))));
}

static dgc_status caller(struct operation *operation)
{
    return give(operation, peer_name(dgc_caller()));
}

static dgc_status set_persistent(struct operation *operation)
{
    return dgc_set_persistent(peer_at(operation, 0), dgc_as_bool(argument(operation, 1)));
}

static dgc_status give_up(struct operation *operation)
{
    return dgc_give_up(peer_at(operation, 0));
}

/* A listener is an exported procedure, so that it runs under the same guards as any handler. */
static void tell_of_peer(void *listener, dgc_peer_event event, dgc_peer peer, const char *where)
{
    static const char *const names[] = {"joined", "away", "back", "failed"};
    if ((size_t)event >= COUNT_OF(names))
        return;
    const dgc_value args[] = {dgc_string(names[event]), peer_name(peer), dgc_string(where)};
    dgc_call(listener, "call", args, COUNT_OF(args), NULL);
}

static dgc_status on_peer(struct operation *operation)
{
    return dgc_on_peer(ref_at(operation, 0) ? tell_of_peer : NULL, ref_at(operation, 0));
}

static const char *const level_names[] = {"error", "warning", "info", "debug"};

static void tell_of_line(void *listener, dgc_log_level level, const char *line)
{
    const dgc_value args[] = {dgc_string(level_names[level - DGC_LOG_ERROR]), dgc_string(line)};
    dgc_call(listener, "call", args, COUNT_OF(args), NULL);
}

static dgc_status on_log(struct operation *operation)
{
    dgc_ref *listener = ref_at(operation, 0);
    for (dgc_log_level level = DGC_LOG_ERROR; level <= DGC_LOG_DEBUG; level++)
        if (strcmp(text_at(operation, 1), level_names[level - DGC_LOG_ERROR]) == 0)
            return dgc_on_log(level, listener ? tell_of_line : NULL, listener);
    return refuse(DGC_ERR_INVALID, "the level must be error, warning, info or debug");
}

/* ---- The table ---- */

/* In a signature: t text, r reference, s seconds, and . anything. The most used come first. */
static const struct {
    const char *name, *signature;
    dgc_status (*run)(struct operation *operation);
} operations[] = {
    {"call-deadline", "s", call_deadline},
    {"send-if-room", "rt.", send_if_room},
    {"await", ".", await},
    {"send", "rt.", send},
    {"serve", ".", serve},
    {"deadline", "s", deadline},
    {"done", "", is_done},
    {"cancel", "", cancel},
    {"start", ".", start},
    {"stop", "", stop},
    {"require-node", "", require_node},
    {"endpoint", "", endpoint},
    {"fd", "", descriptor},
    {"collect", "", collect},
    {"statistics", "", statistics},
    {"publish", "tr", publish},
    {"withdraw", "t", withdraw},
    {"lookup", "tt", lookup},
    {"ticket", "rs", ticket},
    {"redeem", "t", redeem},
    {"revoke", "t", revoke},
    {"describe", "r", describe},
    {"label", "rt", label},
    {"broken", "r", is_broken},
    {"self", "", self},
    {"host", "r", host},
    {"caller", "", caller},
    {"set-persistent", "t.", set_persistent},
    {"give-up", "t", give_up},
    {"on-peer", ".", on_peer},
    {"on-log", ".t", on_log},
};

static dgc_status check_argument(char expected, dgc_value value)
{
    dgc_type type = dgc_type_of(value);
    if (expected == 't' && type != DGC_STRING)
        return refuse(DGC_ERR_INVALID, "expected a string or a symbol");
    if (expected == 't' && strlen(dgc_as_string(value)) != dgc_length(value))
        return refuse(DGC_ERR_INVALID, "a name may not contain a NUL character");
    if (expected == 'r' && type != DGC_REFERENCE)
        return refuse(DGC_ERR_INVALID, "expected a procedure, an object or a remote reference, "
                                       "not plain data");
    if (expected == 's' && type != DGC_NIL &&
        (type != DGC_FLOAT || __builtin_isnan(dgc_as_float(value))))
        return refuse(DGC_ERR_INVALID, "expected a number of seconds");
    return DGC_OK;
}

dgc_status operation_run(struct operation *operation)
{
    const char *name = dgc_as_string(dgc_item(operation->request, 0));
    for (size_t i = 0; name && i < COUNT_OF(operations); i++) {
        if (strcmp(operations[i].name, name) != 0)
            continue;
        dgc_status status = DGC_OK;
        for (size_t j = 0; operations[i].signature[j] && status == DGC_OK; j++)
            status = check_argument(operations[i].signature[j], argument(operation, j));
        return status == DGC_OK ? operations[i].run(operation) : status;
    }
    return refuse(DGC_ERR_INVALID, "the binding's two halves are of different versions");
}

const char *status_name(dgc_status status)
{
    static const char *const names[] = {
        [DGC_OK] = "ok",
        [DGC_ERR_HANDLER] = "handler",
        [DGC_ERR_NO_METHOD] = "no-method",
        [DGC_ERR_INVALID] = "invalid",
        [DGC_ERR_NO_MEMORY] = "no-memory",
        [DGC_ERR_SYSTEM] = "system",
        [DGC_ERR_NOT_STARTED] = "not-started",
        [DGC_ERR_STARTED] = "started",
        [DGC_ERR_FORKED] = "forked",
        [DGC_ERR_THREAD] = "thread",
        [DGC_ERR_NOT_FOUND] = "not-found",
        [DGC_ERR_UNREACHABLE] = "unreachable",
        [DGC_ERR_PEER_FAILED] = "peer-failed",
        [DGC_ERR_GONE] = "gone",
        [DGC_ERR_TIMEOUT] = "timeout",
        [DGC_ERR_CANCELLED] = "cancelled",
        [DGC_ERR_INTERRUPTED] = "interrupted",
        [DGC_ERR_PENDING] = "pending",
        [DGC_ERR_LIMIT] = "limit",
        [DGC_ERR_BUSY] = "busy",
        [DGC_ERR_PROTOCOL] = "protocol",
        [DGC_ERR_TICKET_DAMAGED] = "ticket-damaged",
        [DGC_ERR_TICKET_SPENT] = "ticket-spent",
        [DGC_ERR_TICKET_EXPIRED] = "ticket-expired",
        [DGC_ERR_DEADLOCK] = "deadlock",
        [DGC_ERR_MISMATCH] = "mismatch",
    };
    return (size_t)status < COUNT_OF(names) ? names[status] : "unknown";
}

__attribute__((noinline)) void clear_dead_stack(void)
{
    char frames[DEAD_STACK_BYTES];
    explicit_bzero(frames, sizeof frames);
}
