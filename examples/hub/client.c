/* A client of the event hub: see hub.c. */
#include <dgc.h>
#include <gc.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    ROUNDS = 10,
    VISITORS = 200,
    STRAGGLERS = 20, /* what stale words on a stack may pin */
    LOOK_EVERY_MS = 100,
};

static const char usage[] =
    "Usage: client ENDPOINT listen TOPIC      print the topic's events\n"
    "       client ENDPOINT post TOPIC TEXT   send one\n"
    "       client ENDPOINT churn SECONDS     have subscribers come and go, and after each round\n"
    "                                         give the hub up to this long to reclaim them\n";

struct subscriber {
    dgc_ref *subscription;
    bool prints;
};

static dgc_ref *hub;
static int events_received;

static void need(dgc_status status)
{
    if (status == DGC_OK)
        return;
    fprintf(stderr, "client: %s\n", dgc_last_error());
    exit(1);
}

static void on_event(struct subscriber *subscriber, const char *text)
{
    events_received++;
    if (subscriber->prints)
        puts(text);
}

static const dgc_method subscriber_methods[] = {DGC_METHOD("call", "string text", on_event), {0}};

static struct subscriber *subscribe(const char *topic, bool prints)
{
    struct subscriber *subscriber = GC_NEW(struct subscriber);
    subscriber->prints = prints;
    need(dgc_invoke(hub, "subscribe", "string, subscriber * -> ref", topic, subscriber,
                    &subscriber->subscription));
    return subscriber;
}

static void listen_to(const char *topic)
{
    struct subscriber *subscriber = subscribe(topic, true);
    printf("listening to %s\n", topic);
    while (dgc_ref_status(subscriber->subscription) == DGC_OK)
        need(dgc_serve(1000));
}

static int64_t hub_figure(const char *name)
{
    dgc_value status;
    need(dgc_invoke(hub, "status", "-> map", &status));
    return dgc_as_int(dgc_get(status, name));
}

/* They subscribe, hear one event, and are forgotten. */
__attribute__((noinline)) static void receive_visitors(int round)
{
    char topic[32];
    snprintf(topic, sizeof topic, "round-%d", round);
    struct subscriber *volatile visitors[VISITORS];
    for (int i = 0; i < VISITORS; i++)
        visitors[i] = subscribe(topic, false);
    events_received = 0;
    need(dgc_invoke(hub, "post", "string, string", topic, "welcome"));
    while (events_received < VISITORS && dgc_ref_status(visitors[0]->subscription) == DGC_OK)
        need(dgc_serve(1000));
    for (int i = 0; i < VISITORS; i++)
        visitors[i] = NULL;
}

static void churn(double seconds)
{
    int64_t residents = hub_figure("subscriptions");
    puts("round  subscriptions  heap (KiB)");
    for (int round = 1; round <= ROUNDS; round++) {
        receive_visitors(round);
        int looks = (int)(seconds * 1000 / LOOK_EVERY_MS);
        while (looks-- > 0 && hub_figure("subscriptions") > residents + STRAGGLERS) {
            need(dgc_collect()); /* only to hurry things along */
            nanosleep(&(struct timespec){.tv_nsec = LOOK_EVERY_MS * 1000000L}, NULL);
        }
        printf("%5d  %13" PRId64 "  %10" PRId64 "\n", round, hub_figure("subscriptions"),
               hub_figure("heap_bytes") / 1024);
    }
}

int main(int argc, char **argv)
{
    const char *command = argc > 2 ? argv[2] : "";
    bool listens = strcmp(command, "listen") == 0, posts = strcmp(command, "post") == 0;
    if ((!listens && !posts && strcmp(command, "churn") != 0) || argc != (posts ? 5 : 4)) {
        fputs(usage, stderr);
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    GC_INIT();
    need(dgc_start(NULL));
    need(dgc_declare_class("subscriber", subscriber_methods));
    need(dgc_lookup(argv[1], "hub", &hub));
    if (listens)
        listen_to(argv[3]);
    else if (posts)
        need(dgc_invoke(hub, "post", "string, string", argv[3], argv[4]));
    else
        churn(strtod(argv[3], NULL));
    return 0;
}
