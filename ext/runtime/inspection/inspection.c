/* Writes the rows of each topic that dgcctl can ask for, a page at a time. */
#include "runtime/inspection/inspection.h"

#include <errno.h>
#include <limits.h>
#include <unistd.h>

#include "collector/inspect.h"
#include "runtime/collection/pacing.h"
#include "runtime/inspection/layout.h"
#include "runtime/inspection/modules.h"
#include "runtime/inspection/origins.h"
#include "runtime/inspection/stats.h"
#include "runtime/inspection/tools.h"
#include "runtime/methods/class.h"
#include "runtime/naming/name.h"
#include "runtime/naming/ticket.h"
#include "runtime/peers/outbound.h"
#include "runtime/values/label.h"
#include "runtime/values/ref.h"
#include "wire/inspect.h"

/* A page ends at whichever comes first. A step may find nothing to write, as at a free slot. */
enum {
    PAGE_BYTES = 48 << 10,
    PAGE_STEPS = 4096,
};

enum {
    LONGEST_COMMAND = 1024
};

#define END_OF_TOPIC 0

static node_id asker; /* of the page that is being written */

/* Writes the rows at the cursor, if any, and gives the next cursor. */
typedef uint64_t stepper(struct page *page, uint64_t cursor);

/* ---- The process ---- */

static uint64_t step_process(struct page *page, uint64_t cursor)
{
    (void)cursor;
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, HOST_NAME_MAX);
    const char *program = program_invocation_short_name;
    char command[LONGEST_COMMAND];
    size_t command_size = layout_read_file("/proc/self/cmdline", command, sizeof command);
    page_row(page, 5);
    page_number(page, (uint64_t)getpid());
    page_bytes(page, (struct span){program, strnlen(program, WIRE_MAX_NAME)});
    page_bytes(page, span_of(host));
    page_number(page, node.settings.tracing);
    page_bytes(page, (struct span){command, command_size});
    return END_OF_TOPIC;
}

static uint64_t step_modules(struct page *page, uint64_t index)
{
    return modules_write_row(page, index) ? index + 1 : END_OF_TOPIC;
}

static uint64_t step_counters(struct page *page, uint64_t index)
{
    if (!dgc_stat_name(index))
        return END_OF_TOPIC;
    page_row(page, 2);
    page_bytes(page, span_of(dgc_stat_name(index)));
    page_number(page, stats_read(index));
    return index + 1;
}

static uint64_t step_peers(struct page *page, uint64_t cursor)
{
    struct net_peer_info info;
    uint32_t next = (uint32_t)cursor;
    if (!net_next_peer(node.net, &next, &info))
        return END_OF_TOPIC;
    uint8_t address[NET_ADDRESS_MAX_ENCODED];
    size_t size = net_address_encode(&info.address, address);
    const struct peer *peer = peer_by_id(info.address.node);
    bool is_tool = (peer && peer->is_tool) || tools_include(info.address.node);
    page_row(page, 4);
    page_bytes(page, (struct span){(const char *)address, size});
    page_number(page, (info.up ? INSPECT_PEER_UP : 0U) | (info.away ? INSPECT_PEER_AWAY : 0U) |
                          (info.persistent ? INSPECT_PEER_PERSISTENT : 0U) |
                          (is_tool ? INSPECT_PEER_TOOL : 0U));
    page_number(page, info.queued_bytes);
    page_number(page, later(net_now(), info.heard_at) - info.heard_at);
    return next;
}

/* Asks for a collection, and ends once one has begun and been summarised. The tool asks again and
 * again, with the epoch that it waits for as the cursor. */
static uint64_t step_collect(struct page *page, uint64_t cursor)
{
    (void)page;
    if (cursor == 0) {
        cursor = (uint64_t)heap_epoch() + 1;
        heap_outdate_summary();
        pacing_note_inspection();
        pacing_hurry();
        pacing_follow_releases();
        return cursor;
    }
    const struct summary *summary = collector_summary(node.collector);
    if (node.settings.tracing && !summary)
        return cursor;
    uint32_t epoch = summary ? summary->epoch : heap_epoch();
    return epoch - (uint32_t)cursor < UINT32_MAX / 2 ? END_OF_TOPIC : cursor;
}

/* ---- Entries and exits ---- */

static uint64_t vertex_of_item(struct item item)
{
    return inspect_vertex(item.kind == ITEM_ENTRY ? INSPECT_ENTRY : INSPECT_EXIT, item.slot);
}

static enum inspect_standing standing_of(const struct item_view *view)
{
    switch (view->standing) {
    case STANDING_PINNED:
        return INSPECT_PINNED;
    case STANDING_OUTDATED:
        return INSPECT_OUTDATED;
    case STANDING_ISOLATED:
        return INSPECT_ISOLATED;
    default:
        return node.settings.tracing ? INSPECT_ROOTED : INSPECT_UNKNOWN;
    }
}

/* Any thread may read the ref: its entry keeps it alive, and it changes only under the lock. */
static void write_type(struct page *page, uint32_t slot)
{
    const dgc_ref *ref = heap_peek_entry(slot);
    const struct class_table *table = ref && ref->object ? ref_class(ref) : NULL;
    page_bytes(page, span_of(table ? table->name : ""));
    page_number(page, ref && ref->object ? (uintptr_t)ref_handler(ref) : 0);
}

static uint64_t step_items(struct page *page, enum item_kind kind, uint64_t slot)
{
    if (slot >= collector_slot_limit(node.collector, kind))
        return END_OF_TOPIC;
    const struct item item = {kind, (uint32_t)slot};
    struct item_view view;
    if (!collector_view(node.collector, item, &view))
        return slot + 1;

    page_row(page, kind == ITEM_ENTRY ? 8 : 4);
    page_number(page, vertex_of_item(item));
    page_number(page, view.object);
    page_number(page, standing_of(&view));
    if (kind == ITEM_EXIT) {
        page_number(page, view.host);
        return slot + 1;
    }
    page_number(page, view.in_trace);
    page_bytes(page, span_of(label_of(item.slot)));
    page_list(page, view.holder_count);
    for (uint32_t i = 0; i < view.holder_count; i++)
        page_number(page, collector_holder(node.collector, item.slot, i));
    write_type(page, item.slot);
    return slot + 1;
}

static uint64_t step_entries(struct page *page, uint64_t slot)
{
    return step_items(page, ITEM_ENTRY, slot);
}

static uint64_t step_exits(struct page *page, uint64_t slot)
{
    return step_items(page, ITEM_EXIT, slot);
}

static uint64_t step_names(struct page *page, uint64_t index)
{
    if (index >= names_count())
        return END_OF_TOPIC;
    struct item item;
    const char *name = names_at((uint32_t)index, &item);
    if (item.kind != ITEM_BROKEN) {
        page_row(page, 2);
        page_number(page, vertex_of_item(item));
        page_bytes(page, span_of(name));
    }
    return index + 1;
}

static uint64_t step_tickets(struct page *page, uint64_t index)
{
    if (index >= tickets_count())
        return END_OF_TOPIC;
    struct item item = tickets_item_at((uint32_t)index);
    if (item.kind != ITEM_BROKEN) {
        page_row(page, 1);
        page_number(page, vertex_of_item(item));
    }
    return index + 1;
}

/* ---- The summary ---- */

/* False for an entry or exit that has gone since. */
static bool name_vertex(const struct summary *summary, uint32_t index, uint64_t *vertex)
{
    bool is_entry = index < summary->entry_count;
    if (!is_entry && index < summary->entry_count + summary->hub_count) {
        *vertex = inspect_vertex(index == summary->opaque_hub ? INSPECT_OPAQUE_HUB : INSPECT_HUB,
                                 index - summary->entry_count);
        return true;
    }
    *vertex = inspect_vertex(is_entry ? INSPECT_ENTRY : INSPECT_EXIT, summary->slots[index]);
    return summary->slots[index] != NO_SLOT;
}

/* The cursor is a vertex and, in its low half, a place among that vertex's successors: one hub may
 * have more of them than fit a page. */
static uint64_t step_edges(struct page *page, uint64_t cursor)
{
    const struct summary *summary = collector_summary(node.collector);
    uint32_t index = (uint32_t)(cursor >> 32);
    if (!summary || index >= summary->entry_count + summary->hub_count)
        return END_OF_TOPIC;
    uint64_t edge = (uint64_t)summary->first_edge[index] + (uint32_t)cursor, from, to;
    if (edge >= summary->first_edge[index + 1])
        return (uint64_t)(index + 1) << 32;
    if (name_vertex(summary, index, &from) && name_vertex(summary, summary->edges[edge], &to)) {
        page_row(page, 2);
        page_number(page, from);
        page_number(page, to);
    }
    return cursor + 1;
}

/* ---- Origins ---- */

static uint64_t step_inquiry(struct page *page, uint64_t cursor)
{
    (void)page;
    return origins_inquire(asker, cursor);
}

static uint64_t step_origins(struct page *page, uint64_t index)
{
    return origins_write_row(asker, page, index);
}

/* ---- Requests ---- */

static stepper *const steppers[] = {
    [INSPECT_PROCESS] = step_process, [INSPECT_COUNTERS] = step_counters,
    [INSPECT_PEERS] = step_peers,     [INSPECT_COLLECT] = step_collect,
    [INSPECT_ENTRIES] = step_entries, [INSPECT_EXITS] = step_exits,
    [INSPECT_NAMES] = step_names,     [INSPECT_TICKETS] = step_tickets,
    [INSPECT_EDGES] = step_edges,     [INSPECT_MODULES] = step_modules,
    [INSPECT_INQUIRY] = step_inquiry, [INSPECT_ORIGINS] = step_origins,
};

/* Not inlined, so that the refs that it has read can be wiped off the stack. */
__attribute__((noinline)) static void write_page(stepper *step, uint64_t cursor,
                                                 struct output *output)
{
    struct page page = {0};
    for (int steps = 0; steps < PAGE_STEPS && page.rows.bytes.count < PAGE_BYTES; steps++) {
        uint64_t last = cursor;
        cursor = step(&page, cursor);
        if (cursor == END_OF_TOPIC || cursor == last)
            break;
    }
    page_finish(&page, cursor, collector_stats(node.collector).summaries, output);
}

static dgc_status answer(const struct inbound *request)
{
    struct span value = request->value;
    struct token cursor;
    if (request->number >= sizeof steppers / sizeof *steppers || !steppers[request->number] ||
        !token_read(&value, &cursor) || cursor.type != TOKEN_NATURAL)
        return DGC_ERR_PROTOCOL;
    /* A request is tiny and a page is not, so one who asks without reading gets no more pages. */
    if (!peer_has_room(request->from))
        return DGC_ERR_BUSY;

    struct output page = {0};
    asker = request->from;
    write_page(steppers[request->number], cursor.number, &page);
    node_clear_stack();
    const struct record reply = {
        .type = RECORD_REPLY, .request = request->request, .value = output_span(&page)};
    bool sent = !page.failed && send_record(request->from, &reply) == NET_OK;
    vec_free(&page.bytes);
    return sent ? DGC_OK : DGC_ERR_NO_MEMORY;
}

void inspection_receive(struct peer *peer, struct inbound *request)
{
    peer->is_tool = true;
    collector_finish_job(node.collector);
    dgc_status status = answer(request);
    if (status == DGC_OK)
        inbound_drop(request);
    else
        peer_refuse(request, status, dgc_strerror(status));
}
