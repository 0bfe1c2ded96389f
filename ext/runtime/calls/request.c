/* The steps of a request: dialling, awaiting the reply, awaiting its listing, and ended. */
#include "runtime/calls/request.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/typed.h"
#include "runtime/calls/deferral.h"
#include "runtime/libgc/roots.h"
#include "runtime/node/background.h"
#include "runtime/node/notice.h"
#include "runtime/peers/outbound.h"
#include "runtime/peers/withheld.h"
#include "runtime/support/table.h"
#include "runtime/values/cause.h"

enum {
    /* Expiry scans the whole table, so a large one is scanned less often. */
    SCANNED_PER_MS = 1000,

    REST_MS = 20, /* between the lookups at a node that has yet to publish */
};

static struct table unended; /* by id */
static struct link dialling = EMPTY_LIST(dialling);
static struct link resting = EMPTY_LIST(resting);   /* lookups, by rests_until */
static struct link unlisted = EMPTY_LIST(unlisted); /* answered, but see inbound_is_listed */
static struct link ended = EMPTY_LIST(ended);
static uint64_t last_id;
static uint64_t next_expiry = NO_DEADLINE;
static bool listing_changed;

/* ---- Beginning ---- */

struct request *request_create(dgc_future *future, uint64_t deadline)
{
    struct request *request = mem_resize(NULL, 1, sizeof *request);
    if (!request || !table_put(&unended, ++last_id, request)) {
        mem_free(request);
        fail_plainly(DGC_ERR_NO_MEMORY);
        return NULL;
    }
    *request = (struct request){.id = last_id, .deadline = deadline, .future = future};
    list_init(&request->followers);
    if (future) {
        future->request = request;
        roots_hold(&future->link);
    }
    next_expiry = earlier(next_expiry, deadline);
    background_wake_by(next_expiry);
    return request;
}

struct request *request_create_lookup(dgc_future *future)
{
    struct request *request =
        request_create(future, deadline_after(node.settings.lookup_timeout_ms));
    if (request)
        request->allows_for_connecting = true;
    return request;
}

bool request_renumber(struct request *request)
{
    if (!table_put(&unended, ++last_id, request))
        return false;
    table_remove(&unended, request->id);
    request->id = last_id;
    return true;
}

void request_sent(struct request *request, struct peer *peer)
{
    request->peer = peer;
    peer->pending++;
}

dgc_status request_send(struct request *request, node_id to, struct record record)
{
    struct peer *peer;
    record.request = request->id;
    enum net_status status = peer_open(to, &peer);
    if (status == NET_OK)
        status = send_record(to, &record);
    if (status == NET_OK)
        request_sent(request, peer);
    return error_from_net(status, NULL);
}

dgc_status request_dial(struct request *request)
{
    char details[NET_ERROR_SIZE] = "";
    struct net_dial *dial;
    enum net_status status = net_dial(node.net, request->endpoint, &dial, details);
    if (status == NET_OK) {
        request->dial = dial;
        list_append(&dialling, &request->link);
    }
    return error_from_net(status, details);
}

/* ---- Ending ---- */

static void stop_waiting(struct request *request)
{
    if (request->peer)
        request->peer->pending--;
    if (request->dial)
        net_dial_end(node.net, request->dial);
    request->peer = NULL;
    request->dial = NULL;
    list_remove(&request->link);
}

void request_free(struct request *request)
{
    list_remove(&request->link);
    tasks_abandon(&request->followers);
    inbound_drop(request->reply);
    mem_free(request->endpoint);
    mem_free(request->name);
    mem_free(request->text);
    mem_free(request);
}

static void end(struct request *request)
{
    stop_waiting(request);
    table_remove(&unended, request->id);
    if (!request->future) {
        request_free(request);
        return;
    }
    list_append(&ended, &request->link);
    node.work.ended++;
}

void request_discard(struct request *request)
{
    if (request->future) {
        roots_release(&request->future->link);
        request->future->request = NULL;
    }
    request->future = NULL;
    end(request);
}

void request_succeed(struct request *request)
{
    end(request);
}

void request_fail(struct request *request, dgc_status status, const char *format, ...)
{
    char text[WIRE_MAX_TEXT + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_mend(text, false);

    if (!request->future)
        notice_log(DGC_LOG_WARNING, "a call without a future failed: %s", text);
    inbound_drop(request->reply);
    request->reply = NULL;
    if (request->deferral)
        deferral_abandon(request->deferral, DGC_ERR_CANCELLED);
    request->status = status;
    mem_free(request->text);
    request->text = mem_copy_string(text);
    end(request);
}

bool request_answer(struct request *request, struct item item)
{
    const struct record reply = {.locator_count = 1, .value = WIRE_FIRST_REFERENCE};
    request->reply = inbound_create(node.self, &reply, false);
    if (!request->reply) {
        request_fail(request, DGC_ERR_NO_MEMORY, "%s", dgc_strerror(DGC_ERR_NO_MEMORY));
        return false;
    }
    collector_pin(node.collector, item);
    request->reply->items[request->reply->item_count++] = item;
    end(request);
    return true;
}

static void fail_dial(struct request *request)
{
    struct span endpoint = typed_trim(span_of(request->endpoint));
    request_fail(request, DGC_ERR_UNREACHABLE, "%.*s: %s", (int)endpoint.size, endpoint.at,
                 net_obstacle_text(net_dial_obstacle(request->dial)));
}

/* If the cancellation is lost for lack of memory, the handler runs and its reply is dropped. */
void request_recall(struct request *request)
{
    if (!request->peer)
        return;
    send_record(request->peer->id, &(struct record){.type = RECORD_CANCEL, .number = request->id});
    background_flush_soon();
    stop_waiting(request);
}

static void abandon(struct request *request, dgc_status status)
{
    request_recall(request);
    request_fail(request, status, "%s", dgc_strerror(status));
}

struct request *requests_find(uint64_t id)
{
    return table_get(&unended, id);
}

void request_cancel(struct request *request)
{
    abandon(request, DGC_ERR_CANCELLED);
}

/* NULL for a reply that comes too late, or from the wrong peer. */
static struct request *find_answered(const struct inbound *reply)
{
    struct request *request = table_get(&unended, reply->request);
    return request && request->peer && request->peer->id == reply->from ? request : NULL;
}

void requests_refuse_reply(struct inbound *reply, dgc_status status, const char *text)
{
    struct request *request = find_answered(reply);
    if (request)
        request_fail(request, status, "%s", text);
    inbound_drop(reply);
}

static enum token_type type_of_value(const struct inbound *reply)
{
    struct span value = reply->value;
    struct token token;
    return token_read(&value, &token) ? token.type : TOKEN_NIL;
}

/* Takes the reply. The lookup is repeated until its deadline, and then fails with this text. */
static void rest(struct request *lookup, struct inbound *reply)
{
    stop_waiting(lookup);
    mem_free(lookup->text);
    lookup->text = mem_copy_string(reply->text);
    lookup->allows_for_connecting = false;
    lookup->rests_until = net_now() + REST_MS;
    list_append(&resting, &lookup->link);
    inbound_drop(reply);
}

void requests_receive_reply(struct inbound *reply)
{
    struct request *request = find_answered(reply);
    if (request && request->endpoint && reply->number == DGC_ERR_NOT_FOUND &&
        type_of_value(reply) == TOKEN_BOOL) {
        rest(request, reply);
        return;
    }
    /* The details of a failure are unpacked like a result. */
    if (request && request->future && reply->number == DGC_ERR_HANDLER &&
        type_of_value(reply) == TOKEN_ARRAY) {
        request->status = DGC_ERR_HANDLER;
    } else if (!request || reply->number != DGC_OK) {
        bool known = error_is_known(reply->number);
        requests_refuse_reply(reply, known ? (dgc_status)reply->number : DGC_ERR_PROTOCOL,
                              reply->text);
        return;
    }
    request->reply = reply;
    if (!request->future || inbound_is_listed(reply)) {
        end(request);
    } else {
        stop_waiting(request);
        list_append(&unlisted, &request->link);
    }
}

void requests_fail_to(const struct peer *peer, const char *reason)
{
    for (uint32_t row = unended.rows.count; row-- > 0 && peer->pending > 0;) {
        struct request *request = unended.rows.at[row].value;
        if (request->peer != peer)
            continue;
        stop_waiting(request);
        if (request->promise)
            continue; /* that decides: the call's target may yet turn out to be elsewhere */
        /* A lookup is for whoever listens there, which may by now be a successor. There may be no
         * end of those, so they earn it no more time. */
        request->allows_for_connecting = false;
        if (!request->endpoint || request_dial(request) != DGC_OK)
            request_fail(request, DGC_ERR_PEER_FAILED, "the peer is gone: %s", reason);
    }
}

/* ---- Progress ---- */

/* A dial keeps trying until the deadline, unless the other end has refused. */
static void advance_dial(struct request *request)
{
    node_id answer = net_dial_answer(request->dial);
    enum net_obstacle obstacle = net_dial_obstacle(request->dial);
    if (answer != NO_NODE) {
        stop_waiting(request);
        request->ask(request, answer);
    } else if (obstacle != NET_NO_ANSWER && obstacle != NET_UNREACHABLE &&
               obstacle != NET_UNRESOLVED) {
        fail_dial(request);
    }
}

static void end_rests(void)
{
    struct request *lookup;
    while ((lookup = list_first(&resting)) && lookup->rests_until <= net_now())
        if (request_dial(lookup) != DGC_OK)
            request_fail(lookup, DGC_ERR_UNREACHABLE, "%s", dgc_last_error());
    if (lookup)
        background_wake_by(lookup->rests_until);
}

void requests_note_listing(void)
{
    listing_changed = true;
}

bool requests_can_advance(void)
{
    return listing_changed;
}

/* Takes the record. A call that was cancelled meanwhile, or has timed out, is never sent. */
static void release(struct inbound *withheld)
{
    bool is_call = withheld->type == RECORD_CALL;
    char text[CAUSE_SIZE + 64];
    dgc_status status = withheld->refusal;
    if (status != DGC_OK) {
        cause_describe(withheld->from, NULL, stpcpy(text, "the object's host cannot be reached: "));
    } else if (!is_call || find_answered(withheld)) {
        enum net_status sent = send_withheld(withheld);
        status = sent == NET_OK ? DGC_OK : sent == NET_TOO_BIG ? DGC_ERR_LIMIT : DGC_ERR_NO_MEMORY;
        stpcpy(text, dgc_strerror(status));
    }
    if (status == DGC_OK)
        inbound_drop(withheld);
    else
        (is_call ? requests_refuse_reply : peer_refuse)(withheld, status, text);
}

void requests_advance(void)
{
    for (struct inbound *withheld; (withheld = withheld_take_due());)
        release(withheld);
    end_rests();
    for (struct request *request = list_first(&dialling), *next; request; request = next) {
        next = list_next(&dialling, &request->link);
        advance_dial(request);
    }
    if (!listing_changed)
        return;
    listing_changed = false;
    for (struct request *request = list_first(&unlisted), *next; request; request = next) {
        next = list_next(&unlisted, &request->link);
        if (inbound_is_listed(request->reply))
            end(request);
    }
}

static uint64_t progress_at(const struct request *request, uint64_t now)
{
    if (request->dial)
        return net_dial_progress_at(request->dial, now);
    return request->peer ? net_progress_at(node.net, request->peer->id, now) : 0;
}

void requests_expire(uint64_t now)
{
    if (next_expiry <= now) {
        next_expiry = NO_DEADLINE;
        for (uint32_t row = unended.rows.count; row-- > 0;) {
            struct request *request = unended.rows.at[row].value;
            if (request->deadline <= now && request->allows_for_connecting)
                request->deadline = peer_reach_deadline(progress_at(request, now));
            if (request->deadline > now)
                next_expiry = earlier(next_expiry, request->deadline);
            else if (request->rests_until != 0 && request->text)
                request_fail(request, DGC_ERR_NOT_FOUND, "%s", request->text);
            else if (request->dial)
                fail_dial(request);
            else
                abandon(request, DGC_ERR_TIMEOUT);
        }
        next_expiry = later(next_expiry, now + unended.rows.count / SCANNED_PER_MS);
    }
    background_wake_by(next_expiry);
}

struct request *requests_first_ended(void)
{
    return list_first(&ended);
}

struct request *requests_take_ended(void)
{
    node.work.ended--;
    return list_pop(&ended);
}

uint32_t requests_count(void)
{
    return unended.rows.count;
}

/* The dials are left for net_stop to free. */
const struct request *requests_at(uint32_t index)
{
    return unended.rows.at[index].value;
}

void requests_stop(void)
{
    VEC_EACH (row, &unended.rows)
        request_free(row->value);
    table_free(&unended);
    for (struct request *request; (request = list_pop(&ended));)
        request_free(request);
    next_expiry = NO_DEADLINE;
}
