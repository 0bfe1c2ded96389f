/* This library, with default options but for the endpoint. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/calls.h"
#include "bench/process.h"

enum {
    OBJECT_BYTES = 16
};

static dgc_ref *service;

static dgc_status answer(void *object, const char *method, const dgc_value *args, size_t count,
                         dgc_value *result)
{
    (void)object;
    if (strcmp(method, "next") == 0) {
        dgc_ref *next;
        OK(dgc_export(allocate(OBJECT_BYTES), answer, &next));
        *result = dgc_reference(next);
    }
    return count == 0 || dgc_as_ref(args[0]) ? DGC_OK : dgc_fail("that is no reference");
}

/* The baselines do not encrypt either. */
static void start_like(const char *endpoint)
{
    dgc_options *options = dgc_options_new();
    if (strncmp(endpoint, "tcp:", 4) == 0) {
        if (!getenv("DGC_ENDPOINT"))
            OK(dgc_options_set(options, "endpoint", "tcp://127.0.0.1:*"));
        OK(dgc_options_set(options, "insecure", "1"));
    }
    OK(dgc_start(options));
    dgc_options_free(options);
}

static void start_server(const char *wanted, char *endpoint, size_t size)
{
    start_like(wanted);
    offer_service(answer);
    snprintf(endpoint, size, "%s", dgc_endpoint());
}

static void serve(void)
{
    for (;;)
        OK(dgc_serve(-1));
}

static void start_client(const char *endpoint)
{
    start_like(endpoint);
    OK(dgc_lookup(endpoint, "service", &service));
}

static dgc_future *start_call(enum load load)
{
    dgc_ref *object = NULL;
    dgc_future *future;
    if (load == WITH_REFERENCES)
        OK(dgc_export(allocate(OBJECT_BYTES), answer, &object));
    OK(dgc_call_async(service, object ? "take" : "null", (dgc_value[]){dgc_reference(object)},
                      object != NULL, -1, &future));
    return future;
}

static bool call_chain(void)
{
    dgc_future *future;
    dgc_value result;
    OK(dgc_call_async(service, "next", NULL, 0, -1, &future));
    for (int i = 1; i < DEPENDENT_CALLS; i++)
        OK(dgc_call_pipelined(future, "next", NULL, 0, -1, &future));
    return dgc_await(future, -1, &result) == DGC_OK && dgc_as_ref(result);
}

static long call(enum load load, long count)
{
    long answered = 0;
    if (load == DEPENDENT) {
        for (long i = 0; i < count; i++)
            answered += call_chain();
        return answered;
    }
    if (load == ONE_AT_A_TIME) {
        for (long i = 0; i < count; i++)
            answered += dgc_call(service, "null", NULL, 0, NULL) == DGC_OK;
        return answered;
    }
    dgc_future *window[IN_FLIGHT];
    for (long i = 0; i < count + IN_FLIGHT; i++) {
        if (i >= IN_FLIGHT)
            answered += dgc_await(window[i % IN_FLIGHT], -1, NULL) == DGC_OK;
        if (i < count)
            window[i % IN_FLIGHT] = start_call(load);
    }
    return answered;
}

static long reclaimed(void)
{
    OK(dgc_collect());
    OK(dgc_serve(1));
    return (long)counter("entries_released");
}

const struct call_system dgc_calls = {start_server, serve, start_client, call, reclaimed};

/* ---- One method, behind a hand-written handler and behind a table ---- */

static long deposit(long *balance, const char *memo, int amount)
{
    return *balance += *memo ? amount : 0;
}

static dgc_status deposit_by_hand(void *balance, const char *method, const dgc_value *args,
                                  size_t count, dgc_value *result)
{
    if (strcmp(method, "deposit") != 0)
        return DGC_ERR_NO_METHOD;
    if (count != 2 || !dgc_as_string(args[0]) || dgc_type_of(args[1]) != DGC_INT)
        return dgc_fail("deposit takes a string and an integer");
    *result = dgc_int(deposit(balance, dgc_as_string(args[0]), (int)dgc_as_int(args[1])));
    return DGC_OK;
}

static void offer_account(const char *wanted, char *endpoint, size_t size, bool by_table)
{
    static const dgc_method methods[] = {DGC_METHOD("deposit", "string, int -> long", deposit),
                                         {0}};
    static long balance;
    dgc_ref *account;
    start_like(wanted);
    OK(dgc_declare_class("account", methods));
    OK(by_table ? dgc_export_as(&balance, "account", &account)
                : dgc_export(&balance, deposit_by_hand, &account));
    OK(dgc_publish("service", account));
    snprintf(endpoint, size, "%s", dgc_endpoint());
}

static void offer_by_hand(const char *wanted, char *endpoint, size_t size)
{
    offer_account(wanted, endpoint, size, false);
}

static void offer_by_table(const char *wanted, char *endpoint, size_t size)
{
    offer_account(wanted, endpoint, size, true);
}

static long make_deposits(enum load load, long count)
{
    const long in_flight = load == ONE_AT_A_TIME ? 1 : IN_FLIGHT;
    const dgc_value args[] = {dgc_string("rent"), dgc_int(1)};
    dgc_future *window[IN_FLIGHT];
    dgc_value result;
    long answered = 0;
    for (long i = 0; i < count + in_flight; i++) {
        if (i >= in_flight && dgc_await(window[i % in_flight], -1, &result) == DGC_OK)
            answered += dgc_as_int(result) > answered;
        if (i < count)
            OK(dgc_call_async(service, "deposit", args, 2, -1, &window[i % in_flight]));
    }
    return answered;
}

const struct call_system dgc_by_hand = {offer_by_hand, serve, start_client, make_deposits, NULL};
const struct call_system dgc_by_table = {offer_by_table, serve, start_client, make_deposits, NULL};
