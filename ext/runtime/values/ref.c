/* Makes, finds, labels and revokes refs, and ties them to the tables of ext/heap. */
#include "runtime/values/ref.h"

#include <inttypes.h>
#include <stdio.h>

#include "collector/inspect.h"
#include "heap/heap.h"
#include "runtime/libgc/libgc.h"
#include "runtime/node/background.h"
#include "runtime/values/cause.h"
#include "runtime/values/label.h"
#include "wire/record.h"

dgc_handler ref_handler(const dgc_ref *ref)
{
    return ref->has_label ? ref->labelled->handler : ref->handler;
}

const struct class_table *ref_class(const dgc_ref *ref)
{
    return ref->has_label ? ref->labelled->table : NULL;
}

static void set_generation(dgc_ref *ref)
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

/* Gives `ref`, or the reference that its object already has. NULL if memory is short. */
static dgc_ref *add_export(dgc_ref *ref)
{
    lock_lend();
    ref = heap_add_export(ref);
    lock_take_back();
    return ref;
}

static dgc_status pin_local(dgc_ref *ref, struct item *item)
{
    /* A ref from an earlier start must not give its object a second identity. */
    if (ref->generation != node.generation)
        ref = add_export(ref);
    if (!ref)
        return fail_plainly(DGC_ERR_NO_MEMORY);
    set_generation(ref);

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
    set_generation(proxy);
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
    if (collector_exit_host(node.collector, ref->slot) != NO_NODE)
        return DGC_OK;
    return collector_lost_host(node.collector, ref->slot) != NO_NODE ? DGC_ERR_PEER_FAILED
                                                                     : DGC_ERR_GONE;
}

dgc_status ref_check(const dgc_ref *ref)
{
    dgc_status status = status_of(ref);
    if (status == DGC_OK)
        return DGC_OK;
    if (ref->generation != 0 && ref->generation != node.generation)
        return fail(status, "the reference is from before the last dgc_start");
    const char *cause = status == DGC_ERR_PEER_FAILED
                            ? cause_recall(collector_lost_host(node.collector, ref->slot))
                            : NULL;
    if (cause)
        return fail(status, "the reference is broken: %s: %s", dgc_strerror(status), cause);
    return fail(status, "the reference is broken: %s", dgc_strerror(status));
}

/* [unlocks] */
static dgc_status make_export(void *object, dgc_handler handler, struct labelled *shared,
                              dgc_ref **ref)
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
        if (shared)
            fresh->labelled = shared;
        fresh->has_label = shared != NULL;
        set_generation(fresh);
        if (needs_base)
            *fresh->base = base;
        note_store(fresh, object);
        *ref = add_export(fresh);
    }
    return *ref ? DGC_OK : fail_plainly(DGC_ERR_NO_MEMORY);
}

dgc_status ref_export(void *object, dgc_handler handler, struct labelled *shared, dgc_ref **ref)
{
    dgc_ref *found = find_export(object);
    dgc_status status = found ? DGC_OK : make_export(object, handler, shared, &found);
    if (found &&
        (ref_handler(found) != handler || ref_class(found) != (shared ? shared->table : NULL)))
        return fail(DGC_ERR_INVALID,
                    "the object is already exported with another handler or class");
    if (status == DGC_OK)
        GC_ptr_store_and_dirty(ref, found);
    return status;
}

/* The entry stays for as long as it has holders, with only the broken reference behind it. */
void ref_revoke(const void *object)
{
    dgc_ref *ref = find_export(object);
    if (!ref)
        return;
    const struct item entry = {has_entry(ref) ? ITEM_ENTRY : ITEM_BROKEN, ref->slot};
    /* The pin applies the barriers, so that no trace trusts the summary's edges from the entry. */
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
    node.references_moved = true;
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

dgc_status ref_label(dgc_ref *ref, const char *label)
{
    node_unlock();
    struct labelled *copy = label ? GC_malloc_atomic(sizeof *copy + strlen(label) + 1) : NULL;
    node_lock();
    if (!node_is_running())
        return node_gone();
    if (!ref->object)
        return ref_check(ref); /* revoked in the meantime */
    if (label && !copy)
        return fail_plainly(DGC_ERR_NO_MEMORY);
    const struct labelled old = {ref_handler(ref), ref_class(ref),
                                 ref->has_label ? ref->labelled->shared : NULL};
    if (label) {
        *copy = old;
        stpcpy(copy->label, label);
    } else {
        copy = old.shared;
    }
    if (has_entry(ref) && !label_set(ref->slot, copy ? copy->label : NULL))
        return fail_plainly(DGC_ERR_NO_MEMORY);
    ref->has_label = copy != NULL;
    if (copy)
        GC_ptr_store_and_dirty(&ref->labelled, copy);
    else
        ref->handler = old.handler;
    return DGC_OK;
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
        snprintf(line, size, "object %" PRIu64 " of %016" PRIx64 " at %s%s", view.object, ref->host,
                 address ? address->endpoint : "an unknown endpoint",
                 collector_is_provisional(node.collector, ref->slot) ? " (not reached yet)" : "");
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
