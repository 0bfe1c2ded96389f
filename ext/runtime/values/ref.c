#include "runtime/values/ref.h"

#include <inttypes.h>
#include <stdio.h>

#include "collector/inspect.h"
#include "heap/heap.h"
#include "runtime/collection/pacing.h"
#include "runtime/libgc/libgc.h"
#include "runtime/serving/background.h"
#include "runtime/values/label.h"
#include "wire/record.h"

struct labelled {
    dgc_handler handler;
    char label[];
};

dgc_handler ref_handler(const dgc_ref *ref)
{
    return ref->has_label ? ref->labelled->handler : ref->handler;
}

static void date(dgc_ref *ref)
{
    ref->generation = node.generation & LAST_GENERATION;
}

static bool has_entry(const dgc_ref *ref)
{
    return ref->slot != NO_SLOT && heap_entry_holds(ref->slot, ref);
}

static dgc_ref *find_export(const void *object)
{
    lock_lend();
    dgc_ref *found = heap_find_export(object);
    lock_take_back();
    return found;
}

/* The object's one reference: this, unless it has another. NULL if memory is short. */
static dgc_ref *add_export(dgc_ref *ref)
{
    lock_lend();
    ref = heap_add_export(ref);
    lock_take_back();
    return ref;
}

static dgc_status pin_local(dgc_ref *ref, struct item *item)
{
    /* One from an earlier start must not give its object a second identity. */
    if (ref->generation != node.generation)
        ref = add_export(ref);
    if (!ref)
        return fail_plainly(DGC_ERR_NO_MEMORY);
    date(ref);

    if (has_entry(ref)) {
        *item = (struct item){ITEM_ENTRY, ref->slot};
        collector_pin(node.collector, *item);
        return DGC_OK;
    }
    if (!collector_export(node.collector, item))
        return fail_plainly(DGC_ERR_NO_MEMORY);
    if (!heap_keep_entry(item->slot, ref) ||
        (ref->has_label && !label_set(item->slot, ref->labelled->label))) {
        collector_unpin(node.collector, *item);
        return fail_plainly(DGC_ERR_NO_MEMORY);
    }
    ref->slot = item->slot;
    return DGC_OK;
}

dgc_status ref_pin(dgc_ref *ref, struct item *item)
{
    if (ref->object)
        return pin_local(ref, item);
    *item = (struct item){ref->generation == node.generation ? ITEM_EXIT : ITEM_BROKEN, ref->slot};
    collector_pin(node.collector, *item);
    return DGC_OK;
}

dgc_ref *ref_find(struct item item)
{
    if (item.kind != ITEM_ENTRY && item.kind != ITEM_EXIT)
        return NULL;
    lock_lend();
    dgc_ref *ref = (item.kind == ITEM_ENTRY ? heap_reveal_entry : heap_reveal_exit)(item.slot);
    lock_take_back();
    return ref;
}

dgc_ref *ref_new_proxy(void)
{
    dgc_ref *proxy = allocate_inside_block(GC_malloc_atomic, sizeof *proxy);
    return proxy ? memset(proxy, 0, sizeof *proxy) : NULL;
}

dgc_ref *ref_adopt(struct item item, dgc_ref *proxy)
{
    struct item_view view;
    if (item.kind != ITEM_EXIT || !collector_view(node.collector, item, &view))
        return proxy;
    proxy->host = view.host;
    proxy->slot = item.slot;
    date(proxy);
    lock_lend();
    dgc_ref *tracked = heap_track_exit(item.slot, proxy);
    lock_take_back();
    if (tracked == proxy)
        collector_proxy_made(node.collector, item.slot);
    return tracked;
}

/* In any state of the node. */
static dgc_status status_of(const dgc_ref *ref)
{
    if (ref->object)
        return DGC_OK;
    if (ref->generation == 0)
        return DGC_ERR_GONE;
    if (ref->generation != node.generation)
        return DGC_ERR_PEER_FAILED;
    return collector_exit_host(node.collector, ref->slot) == NO_NODE ? DGC_ERR_PEER_FAILED : DGC_OK;
}

dgc_status ref_check(const dgc_ref *ref)
{
    dgc_status status = status_of(ref);
    if (status == DGC_OK)
        return DGC_OK;
    if (ref->generation != 0 && ref->generation != node.generation)
        return fail(status, "the reference is from before the last dgc_start");
    return fail(status, "the reference is broken: %s", dgc_strerror(status));
}

dgc_status dgc_ref_status(const dgc_ref *ref)
{
    if (!ref)
        return fail(DGC_ERR_INVALID, "the reference is NULL");
    dgc_status status = node_enter();
    return status == DGC_OK ? node_leave(ref_check(ref)) : status;
}

/* [unlocks] */
static dgc_status make_export(void *object, dgc_handler handler, dgc_ref **ref)
{
    uint32_t generation = node.generation;
    node_unlock();
    void *base = GC_base(object);
    bool needs_base = base && base != object;
    dgc_ref *fresh = allocate_inside_block(GC_malloc, sizeof *fresh + needs_base * sizeof base);
    node_lock();
    if (node.generation != generation)
        return node_gone();
    if (fresh) {
        *fresh = (dgc_ref){.object = object, .handler = handler, .slot = NO_SLOT};
        date(fresh);
        if (needs_base)
            *fresh->base = base;
        note_store(fresh, object);
        *ref = add_export(fresh);
    }
    return *ref ? DGC_OK : fail_plainly(DGC_ERR_NO_MEMORY);
}

dgc_status dgc_export(void *object, dgc_handler handler, dgc_ref **ref)
{
    if (ref)
        *ref = NULL;
    if (!object || !ref)
        return fail(DGC_ERR_INVALID, "dgc_export was given NULL");
    dgc_status status = node_enter();
    if (status != DGC_OK)
        return status;
    dgc_ref *found = find_export(object);
    if (!found)
        status = make_export(object, handler, &found);
    if (found && ref_handler(found) != handler)
        status = fail(DGC_ERR_INVALID, "the object is already exported with another handler");
    if (status == DGC_OK)
        GC_ptr_store_and_dirty(ref, found);
    return node_leave(status);
}

/* The entry stays for as long as it has holders, with only the broken reference behind it. */
void ref_revoke(const void *object)
{
    dgc_ref *ref = find_export(object);
    if (!ref)
        return;
    const struct item entry = {has_entry(ref) ? ITEM_ENTRY : ITEM_BROKEN, ref->slot};
    /* For the barriers, which outdate what the summary says that the entry reaches. */
    collector_pin(node.collector, entry);
    if (entry.kind == ITEM_ENTRY)
        label_set(entry.slot, NULL);
    ref->has_label = false;
    ref->host = NO_NODE;
    ref->generation = 0;
    lock_lend();
    heap_remove_export(ref);
    lock_take_back();
    if (GC_size(ref) >= sizeof *ref + sizeof *ref->base)
        *ref->base = NULL;
    collector_unpin(node.collector, entry);
    pacing_note_activity();
    background_flush_soon();
}

void *dgc_local(const dgc_ref *ref)
{
    return ref ? ref->object : NULL;
}

dgc_peer dgc_host(const dgc_ref *ref)
{
    if (!ref)
        return NO_NODE;
    return ref->object ? dgc_self() : ref->host;
}

dgc_status dgc_label(dgc_ref *ref, const char *label)
{
    if (!dgc_local(ref))
        return fail(DGC_ERR_INVALID, "only an object of this process can be labelled");
    if (label && !text_is_name(span_of(label), WIRE_MAX_NAME))
        return fail(DGC_ERR_INVALID, "a label must be UTF-8 of at most %d bytes", WIRE_MAX_NAME);
    dgc_status status = node_enter();
    if (status != DGC_OK)
        return status;
    node_unlock();
    struct labelled *copy = label ? GC_malloc_atomic(sizeof *copy + strlen(label) + 1) : NULL;
    node_lock();
    if (!node_is_running())
        return node_leave(node_gone());
    if (!ref->object)
        return node_leave(ref_check(ref)); /* revoked in the meantime */
    if ((label && !copy) || (has_entry(ref) && !label_set(ref->slot, label)))
        return node_leave(fail_plainly(DGC_ERR_NO_MEMORY));
    dgc_handler handler = ref_handler(ref);
    ref->has_label = label != NULL;
    if (label) {
        copy->handler = handler;
        stpcpy(copy->label, label);
        GC_ptr_store_and_dirty(&ref->labelled, copy);
    } else {
        ref->handler = handler;
    }
    return node_leave(DGC_OK);
}

static void describe(const dgc_ref *ref, char *line, size_t size)
{
    if (ref->has_label) {
        snprintf(line, size, "local object \"%s\"", ref->labelled->label);
    } else if (ref->object) {
        snprintf(line, size, "local object %p", ref->object);
    } else if (status_of(ref) != DGC_OK) {
        snprintf(line, size, "broken reference (%s)", dgc_strerror(status_of(ref)));
    } else {
        const struct net_address *address = net_address_of(node.net, ref->host);
        struct item_view view = {0};
        collector_view(node.collector, (struct item){ITEM_EXIT, ref->slot}, &view);
        snprintf(line, size, "object %" PRIu64 " of %016" PRIx64 " at %s", view.object, ref->host,
                 address ? address->endpoint : "an unknown endpoint");
    }
}

size_t dgc_describe(const dgc_ref *ref, char *buffer, size_t size)
{
    char line[WIRE_MAX_TEXT] = "no reference";
    if (ref) {
        node_lock();
        describe(ref, line, sizeof line);
        node_unlock();
    }
    text_mend(line, true);
    return (size_t)snprintf(buffer, buffer ? size : 0, "%s", line);
}

void dgc_regained(const void *object)
{
    if (!object || node_enter() != DGC_OK)
        return;
    collector_touch_all(node.collector);
    background_flush_soon();
    node_leave(DGC_OK);
}

dgc_status dgc_declare_kind(int kind, dgc_visitor visitor)
{
    dgc_status status = node_enter_any_state();
    if (status != DGC_OK)
        return status;
    lock_lend();
    bool exists = heap_declare_kind(kind == DGC_OTHER_KINDS ? HEAP_OTHER_KINDS : kind, visitor);
    lock_take_back();
    return node_leave(exists ? DGC_OK : fail(DGC_ERR_INVALID, "libgc has no kind %d", kind));
}
