/* Encodes records, with the locators and addresses that their references need. */
#include "runtime/peers/outbound.h"

#include "runtime/libgc/libgc.h"
#include "runtime/values/ref.h"
#include "runtime/values/value.h"

enum {
    KEPT_ELEMENTS = 1 << 17
};

struct encoded_address {
    node_id node;
    size_t size;
    uint8_t bytes[NET_ADDRESS_MAX_ENCODED];
};

/* Reused from one record to the next, so that a call allocates nothing. */
static struct packed packed;
static struct output encoded;
static VEC(struct item) pinned;
static VEC(struct locator) locators;
static VEC(struct encoded_address) addresses;
static VEC(struct span) address_spans;

/* Empties a vector, and frees it if one large record made it so large. */
#define RECYCLE(vec) ((vec)->count = 0, (vec)->capacity > KEPT_ELEMENTS ? vec_free(vec) : (void)0)

static void recycle_output(struct output *output)
{
    RECYCLE(&output->bytes);
    output->failed = false;
}

/* Has the record tell its receiver where a third node is. False if memory is short. */
static bool add_address(node_id to, node_id named)
{
    if (named == NO_NODE || named == to || named == node.self)
        return true;
    VEC_EACH (added, &addresses)
        if (added->node == named)
            return true;
    const struct net_address *address = net_address_of(node.net, named);
    if (!address)
        return true;
    if (!vec_reserve(&addresses, 1))
        return false;
    struct encoded_address *added = &addresses.at[addresses.count++];
    added->node = named;
    added->size = net_address_encode(address, added->bytes);
    return true;
}

static bool add_addresses(node_id to, struct record *record)
{
    const struct message *message = &record->message;
    addresses.count = address_spans.count = 0;
    bool added = add_address(to, message->trace.node) && add_address(to, message->other.node);
    for (uint32_t i = 0; added && i < message->trace_count; i++)
        added = add_address(to, message->traces[i].node);
    for (uint32_t i = 0; added && i < record->locator_count; i++)
        added = add_address(to, record->locators[i].host);
    VEC_EACH (address, &addresses) {
        struct span bytes = {(const char *)address->bytes, address->size};
        added = added && vec_push(&address_spans, bytes);
    }
    record->addresses = address_spans.at;
    record->address_count = address_spans.count;
    return added;
}

enum net_status send_record(node_id to, const struct record *record)
{
    struct record addressed = *record;
    if (!add_addresses(to, &addressed))
        return NET_NO_MEMORY;
    record_write(&encoded, &addressed);

    /* Only calls are held back when the queue is full, so that they starve nothing. */
    enum net_class class = record->type == RECORD_CALL ? NET_CALL : NET_CONTROL;
    enum net_status status = NET_NO_MEMORY;
    if (!encoded.failed)
        status = net_send(node.net, to, class, encoded.bytes.at, encoded.bytes.count);
    recycle_output(&encoded);
    return status;
}

dgc_status send_items(node_id to, struct record record, const struct item *items, uint32_t count)
{
    if (count == 0)
        return error_from_net(send_record(to, &record), NULL);
    if (!vec_reserve(&locators, count) ||
        !collector_prepare_send(node.collector, to, items, count, locators.at))
        return fail_plainly(DGC_ERR_NO_MEMORY);
    record.locators = locators.at;
    record.locator_count = count;
    enum net_status status = send_record(to, &record);
    if (status == NET_OK)
        collector_commit_send(node.collector, to, items, count, locators.at);
    RECYCLE(&locators);
    node.references_moved = true;
    return error_from_net(status, NULL);
}

/* Sends `packed` if packing it succeeded, and empties it in any case. */
static dgc_status send_packed(node_id to, struct record record, dgc_status status)
{
    if (status == DGC_OK && (packed.output.failed || !vec_reserve(&pinned, packed.refs.count)))
        status = fail_plainly(DGC_ERR_NO_MEMORY);
    while (status == DGC_OK && pinned.count < packed.refs.count) {
        status = ref_pin(packed.refs.at[pinned.count], &pinned.at[pinned.count]);
        pinned.count += status == DGC_OK;
    }
    record.value = output_span(&packed.output);
    if (status == DGC_OK)
        status = send_items(to, record, pinned.at, pinned.count);

    VEC_EACH (item, &pinned)
        collector_unpin(node.collector, *item);
    RECYCLE(&pinned);
    RECYCLE(&packed.refs);
    recycle_output(&packed.output);
    return status;
}

static dgc_status pack(dgc_value value)
{
    packed.max_bytes = (size_t)node.settings.max_message_bytes;
    return value_pack(&packed, value, (uint32_t)node.settings.max_nesting);
}

dgc_status send_call(node_id to, struct record record, dgc_ref *target, const dgc_value *args,
                     size_t count)
{
    dgc_status status = vec_push(&packed.refs, target) ? DGC_OK : fail_plainly(DGC_ERR_NO_MEMORY);
    token_write(&packed.output, token_of(TOKEN_ARRAY, count));
    for (size_t i = 0; i < count && status == DGC_OK; i++)
        status = pack(args[i]);
    status = send_packed(to, record, status);
    GC_reachable_here(target);
    GC_reachable_here(args);
    return status;
}

dgc_status send_result(node_id to, uint64_t request, dgc_value result)
{
    const struct record record = {.type = RECORD_REPLY, .request = request};
    dgc_status status = send_packed(to, record, pack(result));
    GC_reachable_here(result.private_data.pointer);
    return status;
}

void outbound_stop(void)
{
    vec_free(&packed.output.bytes);
    vec_free(&packed.refs);
    vec_free(&encoded.bytes);
    vec_free(&pinned);
    vec_free(&locators);
    vec_free(&addresses);
    vec_free(&address_spans);
}
