/* Publishes names, answers lookups of them, and looks up those of other nodes. */
#include "runtime/naming/name.h"

#include <stdio.h>

#include "runtime/api/await.h"
#include "runtime/libgc/roots.h"
#include "runtime/node/background.h"
#include "runtime/peers/outbound.h"
#include "runtime/serving/drive.h"
#include "runtime/values/ref.h"

#define NOT_PUBLISHED "nothing is published as \"%s\""

/* Makes the reference a real root, so that what it reaches is not summarised again and again. */
struct hold {
    struct link link;
    dgc_ref *ref;
};

struct name {
    char *text;
    struct item item;
    struct hold *hold;
};

static VEC(struct name) names; /* sorted */
static bool has_published;     /* since the node started */

/* Where the name is, or would go. */
static uint32_t place_of(const char *text)
{
    uint32_t low = 0, high = names.count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (strcmp(names.at[middle].text, text) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct name *find(const char *text)
{
    uint32_t place = place_of(text);
    return place < names.count && strcmp(names.at[place].text, text) == 0 ? &names.at[place] : NULL;
}

static dgc_status check_and_enter(const char *name)
{
    if (!name || !*name || !text_is_name(span_of(name), WIRE_MAX_NAME))
        return fail(DGC_ERR_INVALID, "a name must be UTF-8 of 1 to %d bytes", WIRE_MAX_NAME);
    return api_enter();
}

/* ---- Publishing ---- */

static void remove_name(struct name *name)
{
    collector_unpin(node.collector, name->item);
    roots_release(&name->hold->link);
    name->hold->ref = NULL;
    mem_free(name->text);
    names.count--;
    memmove(name, name + 1, (size_t)(names.at + names.count - name) * sizeof *name);
    node.references_moved = true;
    background_flush_soon();
}

static dgc_status add_name(const char *text, struct hold *hold)
{
    struct name name = {.text = mem_copy_string(text), .hold = hold};
    dgc_status status = name.text && vec_reserve(&names, 1) ? ref_pin(hold->ref, &name.item)
                                                            : fail_plainly(DGC_ERR_NO_MEMORY);
    if (status != DGC_OK) {
        mem_free(name.text);
        return status;
    }
    struct name *replaced = find(text);
    if (replaced)
        remove_name(replaced);
    uint32_t place = place_of(text);
    memmove(&names.at[place + 1], &names.at[place], (names.count++ - place) * sizeof name);
    names.at[place] = name;
    has_published = true;
    roots_hold(&hold->link);
    background_flush_soon();
    return DGC_OK;
}

dgc_status dgc_publish(const char *name, dgc_ref *ref)
{
    if (!ref)
        return fail(DGC_ERR_INVALID, "the reference to publish is NULL");
    dgc_status status = check_and_enter(name);
    if (status != DGC_OK)
        return status;
    node_unlock();
    struct hold *hold = GC_malloc(sizeof *hold);
    node_lock();
    if (!node_is_running())
        return api_leave(node_gone());
    if (!hold)
        return api_leave(fail_plainly(DGC_ERR_NO_MEMORY));
    GC_ptr_store_and_dirty(&hold->ref, ref);
    return api_leave(add_name(name, hold));
}

dgc_status dgc_withdraw(const char *name)
{
    dgc_status status = check_and_enter(name);
    if (status != DGC_OK)
        return status;
    struct name *found = find(name);
    if (!found)
        return api_leave(fail(DGC_ERR_NOT_FOUND, NOT_PUBLISHED, name));
    remove_name(found);
    return api_leave(DGC_OK);
}

uint32_t names_count(void)
{
    return names.count;
}

const char *names_at(uint32_t index, struct item *item)
{
    *item = names.at[index].item;
    return names.at[index].text;
}

void names_stop(void)
{
    VEC_EACH (name, &names)
        mem_free(name->text);
    vec_free(&names);
    has_published = false;
}

/* ---- Looking up ---- */

void names_receive_lookup(struct inbound *lookup)
{
    const struct name *name = find(lookup->text);
    if (name) {
        peer_answer(lookup, name->item);
        return;
    }
    char text[WIRE_MAX_TEXT + 1];
    snprintf(text, sizeof text, NOT_PUBLISHED, lookup->text);
    text_mend(text, false);
    const struct record too_early = {.type = RECORD_REPLY,
                                     .request = lookup->request,
                                     .number = DGC_ERR_NOT_FOUND,
                                     .text = span_of(text),
                                     .value = WIRE_TRUE};
    if (!has_published && peer_awaiting(lookup) && send_record(lookup->from, &too_early) == NET_OK)
        inbound_drop(lookup);
    else
        peer_refuse(lookup, DGC_ERR_NOT_FOUND, text);
}

static void look_up_here(struct request *lookup)
{
    const struct name *name = find(lookup->name);
    if (name)
        request_answer(lookup, name->item);
    else
        request_fail(lookup, DGC_ERR_NOT_FOUND, NOT_PUBLISHED, lookup->name);
}

static void ask_listener(struct request *lookup, node_id listener)
{
    const struct record record = {.type = RECORD_LOOKUP, .text = span_of(lookup->name)};
    dgc_status status = DGC_OK;
    if (listener == node.self)
        look_up_here(lookup);
    else
        status = request_send(lookup, listener, record);
    if (status != DGC_OK)
        request_fail(lookup, status, "%s", error_text_for(status));
}

/* [unlocks] */
static dgc_status begin_lookup(const char *endpoint, const char *name, dgc_future **begun)
{
    dgc_future *future = NULL;
    if (!endpoint)
        return fail(DGC_ERR_INVALID, "the endpoint is NULL");
    dgc_status status = future_create(&future);
    if (status != DGC_OK)
        return status;
    struct request *request = request_create_lookup(future);
    if (!request)
        return DGC_ERR_NO_MEMORY;
    request->ask = ask_listener;
    request->endpoint = mem_copy_string(endpoint);
    request->name = mem_copy_string(name);
    status = request->endpoint && request->name ? request_dial(request)
                                                : fail_plainly(DGC_ERR_NO_MEMORY);
    if (status != DGC_OK) {
        request_discard(request);
        return status;
    }
    drive_flush();
    GC_ptr_store_and_dirty(begun, future);
    return DGC_OK;
}

dgc_status dgc_lookup_async(const char *endpoint, const char *name, dgc_future **future)
{
    if (!future)
        return fail(DGC_ERR_INVALID, "there is nowhere to put the future");
    *future = NULL;
    dgc_status status = check_and_enter(name);
    return status == DGC_OK ? api_leave(begin_lookup(endpoint, name, future)) : status;
}

dgc_status dgc_lookup(const char *endpoint, const char *name, dgc_ref **ref)
{
    if (!ref)
        return fail(DGC_ERR_INVALID, "there is nowhere to put the reference");
    *ref = NULL;
    dgc_future *future = NULL;
    dgc_status status = check_and_enter(name);
    if (status != DGC_OK)
        return status;
    status = begin_lookup(endpoint, name, &future);
    return api_leave(status == DGC_OK ? await_ref(future, ref) : status);
}
