#include "runtime/peers/inbound.h"

#include "runtime/collection/pacing.h"
#include "runtime/libgc/libgc.h"
#include "runtime/serving/background.h"
#include "runtime/values/ref.h"
#include "runtime/values/value.h"

enum {
    FEW_REFS = 4
};

static char *append(char *end, struct span bytes)
{
    return bytes.size > 0 ? mempcpy(end, bytes.at, bytes.size) : end;
}

struct inbound *inbound_create(node_id from, const struct record *record)
{
    static uint64_t arrivals;
    size_t size = sizeof(struct inbound) + record->locator_count * sizeof(struct item) +
                  record->value.size + record->text.size + 1;
    struct inbound *inbound = mem_resize(NULL, size, 1);
    if (!inbound)
        return NULL;
    char *value = (char *)(inbound->items + record->locator_count);
    *inbound = (struct inbound){.from = from,
                                .arrival = ++arrivals,
                                .generation = node.generation,
                                .owners = 1,
                                .type = record->type,
                                .request = record->request,
                                .number = record->number,
                                .text = value + record->value.size,
                                .value = {value, record->value.size},
                                .size = size};
    *append(append(value, record->value), record->text) = '\0';
    return inbound;
}

bool inbound_is_listed(struct inbound *inbound)
{
    while (inbound->listed_count < inbound->item_count &&
           collector_settle(node.collector, &inbound->items[inbound->listed_count]))
        inbound->listed_count++;
    return inbound->listed_count == inbound->item_count;
}

/* After the lock was let go of. */
static dgc_status check_still_held(const struct inbound *inbound, bool allocated)
{
    if (inbound->generation != node.generation)
        return node_gone();
    if (inbound->released)
        return DGC_ERR_CANCELLED;
    return allocated ? DGC_OK : fail_plainly(DGC_ERR_NO_MEMORY);
}

/* [unlocks] */
static dgc_status take_reference(struct inbound *inbound, struct item item, dgc_ref **ref)
{
    *ref = ref_find(item);
    if (*ref)
        return DGC_OK;
    node_unlock();
    dgc_ref *proxy = ref_new_proxy();
    node_lock();
    dgc_status status = check_still_held(inbound, proxy != NULL);
    if (status != DGC_OK)
        return status;
    *ref = ref_adopt(item, proxy);
    return *ref ? DGC_OK : fail_plainly(DGC_ERR_NO_MEMORY);
}

/* [unlocks] */
static dgc_status unpack_with(struct inbound *inbound, dgc_ref **refs, dgc_value *value)
{
    for (uint32_t i = 0; i < inbound->item_count; i++) {
        dgc_ref *ref;
        dgc_status status = take_reference(inbound, inbound->items[i], &ref);
        if (status != DGC_OK)
            return status;
        GC_ptr_store_and_dirty(&refs[i], ref);
    }
    struct span input = inbound->value;
    node_unlock();
    *value = value_unpack(&input, refs);
    node_lock();
    return check_still_held(inbound, dgc_type_of(*value) != DGC_INVALID);
}

dgc_status inbound_unpack(struct inbound *inbound, dgc_value *value, dgc_ref **first)
{
    dgc_ref *few[FEW_REFS] = {0}, **refs = few;
    size_t size = inbound->item_count * sizeof *refs;
    dgc_status status = DGC_OK;
    if (size > sizeof few) {
        node_unlock();
        refs = GC_malloc(size);
        node_lock();
        status = check_still_held(inbound, refs != NULL);
    }
    if (status != DGC_OK || !refs)
        return status;
    status = unpack_with(inbound, refs, value);
    if (first)
        *first = refs[0];
    explicit_bzero(refs, size);
    return status;
}

void inbound_release(struct inbound *inbound)
{
    if (!inbound->released && inbound->item_count > 0 && inbound->generation == node.generation) {
        for (uint32_t i = 0; i < inbound->item_count; i++)
            collector_unpin(node.collector, inbound->items[i]);
        pacing_note_activity();
        if (collector_has_work(node.collector))
            background_flush_soon();
        else
            background_flush_later();
    }
    inbound->released = true;
}

void inbound_drop(struct inbound *inbound)
{
    if (!inbound || --inbound->owners > 0)
        return;
    inbound_release(inbound);
    mem_free(inbound);
}
