/* The text of each status, and each thread's last failure. */
#include "runtime/support/error.h"

#include <stdarg.h>
#include <stdio.h>

static const char *const descriptions[] = {
    [DGC_OK] = "success",
    [DGC_ERR_HANDLER] = "the handler failed",
    [DGC_ERR_NO_METHOD] = "no such method",
    [DGC_ERR_INVALID] = "invalid argument",
    [DGC_ERR_NO_MEMORY] = "out of memory",
    [DGC_ERR_SYSTEM] = "the operating system refused",
    [DGC_ERR_NOT_STARTED] = "no node is running",
    [DGC_ERR_STARTED] = "a node is already running",
    [DGC_ERR_FORKED] = "the node belongs to the parent process",
    [DGC_ERR_THREAD] = "this thread is not registered with libgc",
    [DGC_ERR_NOT_FOUND] = "not found",
    [DGC_ERR_UNREACHABLE] = "the endpoint cannot be reached",
    [DGC_ERR_PEER_FAILED] = "the peer has failed",
    [DGC_ERR_GONE] = "the object no longer exists",
    [DGC_ERR_TIMEOUT] = "timed out",
    [DGC_ERR_CANCELLED] = "cancelled",
    [DGC_ERR_INTERRUPTED] = "interrupted",
    [DGC_ERR_PENDING] = "the call has not ended yet",
    [DGC_ERR_LIMIT] = "over a limit",
    [DGC_ERR_BUSY] = "too much is queued",
    [DGC_ERR_PROTOCOL] = "a message could not be understood",
    [DGC_ERR_TICKET_DAMAGED] = "the ticket is damaged",
    [DGC_ERR_TICKET_SPENT] = "the ticket was already redeemed or revoked",
    [DGC_ERR_TICKET_EXPIRED] = "the ticket has expired",
    [DGC_ERR_DEADLOCK] = "processes are waiting for each other",
    [DGC_ERR_MISMATCH] = "a value has another type than was asked for",
};

_Thread_local struct last_error last_error;

bool error_is_known(uint64_t status)
{
    return status < sizeof descriptions / sizeof *descriptions;
}

const char *dgc_strerror(dgc_status status)
{
    return error_is_known(status) ? descriptions[status] : "unknown status";
}

const char *dgc_last_error(void)
{
    return last_error.text;
}

static void note(dgc_status status, const char *format, va_list arguments)
{
    char text[sizeof last_error.text] = ""; /* an argument may be the last text itself */
    vsnprintf(text, sizeof text, format, arguments);
    text_mend(text, false);
    memcpy(last_error.text, text, sizeof text);
    last_error.status = status;
    last_error.has_details = false;
}

void error_note(dgc_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    note(status, format, arguments);
    va_end(arguments);
}

dgc_status dgc_fail(const char *format, ...)
{
    if (!format)
        return fail_plainly(DGC_ERR_HANDLER);
    va_list arguments;
    va_start(arguments, format);
    note(DGC_ERR_HANDLER, format, arguments);
    va_end(arguments);
    return DGC_ERR_HANDLER;
}

void error_forget(void)
{
    last_error.status = DGC_OK;
    last_error.has_details = false;
}

const char *error_text_for(dgc_status status)
{
    return last_error.status == status ? last_error.text : dgc_strerror(status);
}

dgc_status error_from_net(enum net_status status, const char *details)
{
    static const struct {
        dgc_status status;
        const char *text;
    } meanings[] = {
        [NET_NO_MEMORY] = {DGC_ERR_NO_MEMORY, "out of memory"},
        [NET_FULL] = {DGC_ERR_BUSY, "max_queued_bytes are already queued for the peer"},
        [NET_TOO_BIG] = {DGC_ERR_LIMIT, "the message is larger than the peer's max_message_bytes"},
        [NET_TOO_MANY_PEERS] = {DGC_ERR_BUSY, "this node already has max_peers peers"},
        [NET_INVALID] = {DGC_ERR_INVALID, "not a peer's address"},
        [NET_SYSTEM] = {DGC_ERR_SYSTEM, "the operating system refused a connection"},
    };
    if (status == NET_OK)
        return DGC_OK;
    return fail(meanings[status].status, "%s",
                details && *details ? details : meanings[status].text);
}
