#include "runtime/node/notice.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "runtime/libgc/libgc.h"
#include "runtime/libgc/roots.h"
#include "runtime/serving/serve.h"
#include "wire/record.h"

/* A program that does not serve loses the later notices instead of its memory. */
enum {
    MOST_LINES = 1024,
    MOST_EVENTS = 65536,
};

struct notice {
    struct link link;
    node_id peer; /* NO_NODE for a log line */
    int code;     /* the event or the level */
    char text[];
};

static struct link notices = EMPTY_LIST(notices);
static uint32_t count;

static dgc_peer_callback peer_callback;
static dgc_log_callback log_callback;
static dgc_log_level log_level;

static void enqueue(node_id peer, int code, const char *text)
{
    size_t size = strlen(text) + 1;
    struct notice *notice = mem_zeroed(1, sizeof *notice + size);
    if (!notice)
        return;
    notice->peer = peer;
    notice->code = code;
    memcpy(notice->text, text, size);
    list_append(&notices, &notice->link);
    count++;
}

void notice_log(dgc_log_level level, const char *format, ...)
{
    bool printed = level <= node.settings.log;
    bool queued = log_callback && level <= log_level && count < MOST_LINES;
    if (!printed && !queued)
        return;
    char line[WIRE_MAX_TEXT + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    text_mend(line, true);
    if (printed)
        dprintf(STDERR_FILENO, "dgc[%ld]: %s\n", (long)getpid(), line);
    if (queued)
        enqueue(NO_NODE, (int)level, line);
}

void notice_peer(dgc_peer_event event, node_id peer)
{
    if (!peer_callback || count >= MOST_EVENTS)
        return;
    const struct net_address *address = net_address_of(node.net, peer);
    enqueue(peer, (int)event, address ? address->endpoint : "");
}

uint32_t notices_pending(void)
{
    return count;
}

void notices_deliver_one(void)
{
    struct notice *notice = list_pop(&notices);
    dgc_peer_callback on_peer = notice->peer != NO_NODE ? peer_callback : NULL;
    dgc_log_callback on_log = notice->peer == NO_NODE ? log_callback : NULL;
    void *context = on_peer ? roots->peer_context : roots->log_context;
    count--;
    serve_announce();
    node_unlock();
    if (on_peer)
        on_peer(context, (dgc_peer_event)notice->code, notice->peer, notice->text);
    if (on_log)
        on_log(context, (dgc_log_level)notice->code, notice->text);
    mem_free(notice);
    node_lock();
}

void notices_stop(void)
{
    for (; count > 0; count--)
        mem_free(list_pop(&notices));
}

dgc_status dgc_on_peer(dgc_peer_callback callback, void *context)
{
    dgc_status status = node_enter_any_state();
    if (status != DGC_OK)
        return status;
    peer_callback = callback;
    GC_ptr_store_and_dirty(&roots->peer_context, context);
    return node_leave(DGC_OK);
}

dgc_status dgc_on_log(dgc_log_level level, dgc_log_callback callback, void *context)
{
    dgc_status status = node_enter_any_state();
    if (status != DGC_OK)
        return status;
    log_callback = callback;
    log_level = level;
    GC_ptr_store_and_dirty(&roots->log_context, context);
    return node_leave(DGC_OK);
}
