/* Encodes records, with the locators and addresses that their references need. */
#include "runtime/peers/outbound.h"

#include "runtime/libgc/libgc.h"
#include "runtime/peers/withheld.h"
#include "runtime/values/packing.h"
#include "runtime/values/ref.h"

enum {
    KEPT_ELEMENTS = 1 << 17,

    /* A value up to this size is packed and then copied to the channel's queue. A larger one is
     * measured, and then packed straight into the queue, so that it is encoded in one place only.
     */
    LARGEST_COPIED = 1 << 20,
};

/* What the program sends: the arguments of a call, or one result. */
struct cargo {
    dgc_ref *target; /* NULL for a result */
    const dgc_value *values;
    size_t count;
    bool is_details; /* the one value is an array that the program never made */
};

struct encoded_address {
    node_id node;
    size_t size;
    uint8_t bytes[NET_ADDRESS_MAX_ENCODED];
};

/* Reused from one record to the next, so that a call allocates nothing. */
static struct packed packed = {.output.limit = LARGEST_COPIED};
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
    output->left_out = 0;
}

/* ---- Values ---- */

/* A call has its target as the first reference, and its arguments in an array. */
static dgc_status pack(const struct cargo *cargo)
{
    dgc_status status = DGC_OK;
    packed.refs.count = 0;
    packed.has_tags = false;
    if (cargo->target) {
        token_write(&packed.output, token_of(TOKEN_ARRAY, cargo->count));
        if (!vec_push(&packed.refs, cargo->target))
            return fail_plainly(DGC_ERR_NO_MEMORY);
    }
    packed.max_bytes = (size_t)node.settings.max_message_bytes;
    packed.exempt_bytes = packed.output.bytes.count;
    uint32_t levels = (uint32_t)node.settings.max_nesting + cargo->is_details;
    for (size_t i = 0; i < cargo->count && status == DGC_OK; i++)
        status = value_pack(&packed, cargo->values[i], levels);
    return status;
}

/* `cargo` is NULL if the value has its bytes. Otherwise it has only been measured: packing it again
 * cannot fail, since values do not change and the list of references has its room. */
static void write_value(char *room, struct span value, const struct cargo *cargo)
{
    if (cargo) {
        const struct output kept = packed.output;
        packed.output = output_into(room, value.size);
        pack(cargo);
        packed.output = kept;
    } else if (value.size > 0) {
        memcpy(room, value.at, value.size);
    }
}

/* ---- Addresses ---- */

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

/* ---- Records ---- */

static enum net_status enqueue(node_id to, struct record *record, const struct cargo *cargo)
{
    if (!add_addresses(to, record))
        return NET_NO_MEMORY;
    record_write_head(&encoded, record);
    const size_t head = encoded.bytes.count;
    record_write_tail(&encoded, record);

    /* Only calls are held back when the queue is full, so that they starve nothing. */
    enum net_class class = record->type == RECORD_CALL ? NET_CALL : NET_CONTROL;
    size_t size = encoded.bytes.count + record->value.size;
    uint8_t *room;
    enum net_status status =
        encoded.failed ? NET_NO_MEMORY : net_reserve(node.net, to, class, size, &room);
    if (status == NET_OK) {
        char *value = mempcpy(room, encoded.bytes.at, head);
        write_value(value, record->value, cargo);
        memcpy(value + record->value.size, encoded.bytes.at + head, encoded.bytes.count - head);
        net_commit(node.net, size);
    }
    recycle_output(&encoded);
    return status;
}

enum net_status send_record(node_id to, const struct record *record)
{
    struct record addressed = *record;
    return enqueue(to, &addressed, NULL);
}

static enum net_status enqueue_with_items(node_id to, struct record *record,
                                          const struct cargo *cargo, const struct item *items,
                                          uint32_t count)
{
    if (!vec_reserve(&locators, count) ||
        !collector_prepare_send(node.collector, to, items, count, locators.at))
        return NET_NO_MEMORY;
    record->locators = locators.at;
    record->locator_count = count;
    enum net_status status = enqueue(to, record, cargo);
    if (status == NET_OK)
        collector_commit_send(node.collector, to, items, count, locators.at);
    RECYCLE(&locators);
    node.references_moved = true;
    return status;
}

static enum net_status withhold(node_id to, const struct record *record, const struct cargo *cargo,
                                const struct item *items, uint32_t count)
{
    if (record->promise != 0)
        return NET_FULL; /* its host might have forgotten the promise by the time it left */
    char *room;
    enum net_status status = withheld_add(to, record, items, count, &room);
    if (status == NET_OK)
        write_value(room, record->value, cargo);
    return status;
}

static bool is_known_to_read_tags(node_id to)
{
    struct net_peer_info info;
    return net_peer_info(node.net, to, &info) && (info.features & WIRE_FEATURE_TAGS);
}

static enum net_status dispatch(node_id to, struct record *record, const struct cargo *cargo,
                                const struct item *items, uint32_t count, bool has_tags)
{
    if ((has_tags && !is_known_to_read_tags(to)) ||
        (count > 0 && withheld_claims(to, record->type, items, count)))
        return withhold(to, record, cargo, items, count);
    if (count == 0)
        return enqueue(to, record, cargo);
    return enqueue_with_items(to, record, cargo, items, count);
}

enum net_status send_withheld(struct inbound *withheld)
{
    if (!is_known_to_read_tags(withheld->from))
        withheld->value.size = wire_strip_tags(withheld->block, withheld->value.size);
    struct record record = {.type = withheld->type,
                            .request = withheld->request,
                            .number = withheld->number,
                            .text = span_of(withheld->text),
                            .value = withheld->value,
                            .lineage = withheld->lineage};
    return enqueue_with_items(withheld->from, &record, NULL, withheld->items, withheld->item_count);
}

dgc_status send_items(node_id to, struct record record, const struct item *items, uint32_t count)
{
    return error_from_net(dispatch(to, &record, NULL, items, count, false), NULL);
}

static dgc_status send_cargo(node_id to, struct record *record, const struct cargo *cargo)
{
    dgc_status status = pack(cargo);
    if (status == DGC_OK && (packed.output.failed || !vec_reserve(&pinned, packed.refs.count)))
        status = fail_plainly(DGC_ERR_NO_MEMORY);
    while (status == DGC_OK && pinned.count < packed.refs.count) {
        status = ref_pin(packed.refs.at[pinned.count], &pinned.at[pinned.count]);
        pinned.count += status == DGC_OK;
    }
    record->value = (struct span){packed.output.bytes.at, output_size(&packed.output)};
    const struct cargo *measured = packed.output.left_out > 0 ? cargo : NULL;
    if (status == DGC_OK)
        status = error_from_net(
            dispatch(to, record, measured, pinned.at, pinned.count, packed.has_tags), NULL);

    VEC_EACH (item, &pinned)
        collector_unpin(node.collector, *item);
    RECYCLE(&pinned);
    RECYCLE(&packed.refs);
    recycle_output(&packed.output);
    return status;
}

dgc_status send_call(node_id to, struct record *record, dgc_ref *target, const dgc_value *args,
                     size_t count)
{
    dgc_status status = send_cargo(to, record, &(struct cargo){target, args, count, false});
    GC_reachable_here(target);
    GC_reachable_here(args);
    return status;
}

dgc_status send_result(node_id to, uint64_t request, dgc_value result)
{
    struct record record = {.type = RECORD_REPLY, .request = request};
    dgc_status status = send_cargo(to, &record, &(struct cargo){NULL, &result, 1, false});
    GC_reachable_here(result.private_data.pointer);
    return status;
}

dgc_status send_failure(node_id to, uint64_t request, const char *text, dgc_value details)
{
    struct record record = {
        .type = RECORD_REPLY, .request = request, .number = DGC_ERR_HANDLER, .text = span_of(text)};
    dgc_status status = send_cargo(to, &record, &(struct cargo){NULL, &details, 1, true});
    GC_reachable_here(details.private_data.pointer);
    return status;
}

void outbound_stop(void)
{
    withheld_stop();
    vec_free(&packed.output.bytes);
    vec_free(&packed.refs);
    vec_free(&encoded.bytes);
    vec_free(&pinned);
    vec_free(&locators);
    vec_free(&addresses);
    vec_free(&address_spans);
}
