/* An event hub, driven by its own poll loop. Each line of input, "TOPIC TEXT", goes to the topic's
 * subscribers in other processes.
 *
 *     DGC_ENDPOINT=ipc:///tmp/hub ./hub
 *     ./client ipc:///tmp/hub listen news
 *
 * A subscription points at its subscriber, to deliver events, and the subscriber points back, to
 * ask for the history. Nobody unsubscribes: the hub's list is weak, so when a client forgets a
 * subscriber the pair is a garbage cycle. */
#include <dgc.h>
#include <errno.h>
#include <gc.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

enum {
    HISTORY_BYTES = 16384,
    LINE_BYTES = 4096,
    DELIVERY_TIMEOUT_MS = 10000,
};

struct subscription {
    dgc_ref *subscriber;
    char *history; /* the latest events, a line each */
};

struct listing {
    struct listing *next;
    const char *topic;
    GC_hidden_pointer subscription; /* libgc zeroes it */
};

static struct listing *listings;

static void *reveal(void *listing)
{
    GC_hidden_pointer hidden = ((struct listing *)listing)->subscription;
    return hidden ? GC_REVEAL_POINTER(hidden) : NULL;
}

/* Returns how many are left. */
static int64_t drop_dead_listings(void)
{
    int64_t left = 0;
    for (struct listing **link = &listings; *link;) {
        if ((*link)->subscription) {
            link = &(*link)->next;
            left++;
        } else {
            *link = (*link)->next;
        }
    }
    return left;
}

static void record(char *history, const char *text)
{
    size_t used = strlen(history);
    if (used + strlen(text) + 2 > HISTORY_BYTES)
        used = 0;
    if (strlen(text) + 2 <= HISTORY_BYTES)
        snprintf(history + used, HISTORY_BYTES - used, "%s\n", text);
}

/* Does not wait for the subscribers, so a slow one holds up nobody. */
static dgc_status post(void *hub, const char *topic, const char *text)
{
    (void)hub;
    const dgc_value event = dgc_string(text);
    if (dgc_type_of(event) != DGC_STRING)
        return dgc_fail("an event must be UTF-8");
    drop_dead_listings();
    for (struct listing *listing = listings; listing; listing = listing->next) {
        struct subscription *subscription =
            strcmp(listing->topic, topic) == 0 ? GC_call_with_alloc_lock(reveal, listing) : NULL;
        if (!subscription)
            continue;
        dgc_regained(subscription); /* it came from a weak link */
        record(subscription->history, text);
        dgc_call_async(subscription->subscriber, "call", &event, 1, DELIVERY_TIMEOUT_MS, NULL);
    }
    return DGC_OK;
}

static const char *history_of(struct subscription *subscription)
{
    return subscription->history;
}

static const dgc_method subscription_methods[] = {
    DGC_METHOD("history", "-> string", history_of),
    {0},
};

static dgc_status subscribe(void *hub, const char *topic, dgc_ref *subscriber, dgc_ref **ref)
{
    (void)hub;
    struct subscription *subscription = GC_NEW(struct subscription);
    struct listing *listing = GC_NEW(struct listing);
    char *history = GC_MALLOC_ATOMIC(HISTORY_BYTES);
    if (!subscription || !listing || !history)
        return dgc_fail("the hub is out of memory");
    history[0] = '\0';
    *subscription = (struct subscription){subscriber, history};
    *listing = (struct listing){listings, topic, GC_HIDE_POINTER(subscription)};
    if (GC_GENERAL_REGISTER_DISAPPEARING_LINK((void **)&listing->subscription, subscription))
        return dgc_fail("the hub is out of memory");
    listings = listing;

    static unsigned long serial;
    char label[64];
    snprintf(label, sizeof label, "subscription %lu", ++serial);
    dgc_status status = dgc_export_as(subscription, "subscription", ref);
    return status == DGC_OK ? dgc_label(*ref, label) : status;
}

static dgc_value describe_hub(void *hub)
{
    (void)hub;
    size_t heap_bytes = GC_get_heap_size() - GC_get_free_bytes();
    const dgc_value pairs[] = {dgc_string("subscriptions"), dgc_int(drop_dead_listings()),
                               dgc_string("heap_bytes"), dgc_int((int64_t)heap_bytes)};
    return dgc_map(pairs, 2);
}

static const dgc_method hub_methods[] = {
    DGC_METHOD("subscribe", "string topic, ref subscriber -> status, ref subscription", subscribe),
    DGC_METHOD("post", "string topic, string text -> status", post),
    DGC_METHOD("status", "-> map", describe_hub),
    {0},
};

static void post_line(char *line)
{
    if (strncmp(line, "\xef\xbb\xbf", 3) == 0)
        line += 3; /* a byte-order mark */
    line[strcspn(line, "\r")] = '\0';
    char *text = line + strcspn(line, " \t");
    if (*text)
        *text++ = '\0';
    if (post(NULL, line, text) != DGC_OK)
        fprintf(stderr, "hub: %s\n", dgc_last_error());
}

/* False at the end of the input. */
static bool read_input(void)
{
    static char line[LINE_BYTES];
    static size_t length;
    char input[LINE_BYTES];
    ssize_t size = read(STDIN_FILENO, input, sizeof input);
    bool ended = size == 0 || (size < 0 && errno != EINTR);
    if (ended) {
        input[0] = '\n'; /* the last line may lack one */
        size = 1;
    }
    for (ssize_t i = 0; i < size; i++) {
        if (input[i] != '\n') {
            line[length < LINE_BYTES ? length++ : 0] = input[i];
            continue;
        }
        if (length == LINE_BYTES) {
            fprintf(stderr, "hub: skipped a line of %d bytes or more\n", LINE_BYTES);
        } else if (length > 0) {
            line[length] = '\0';
            post_line(line);
        }
        length = 0;
    }
    return !ended;
}

static int open_quit_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    return signalfd(-1, &signals, SFD_CLOEXEC);
}

int main(void)
{
    int quit = open_quit_signals();
    GC_INIT();
    dgc_ref *hub;
    if (dgc_start(NULL) || dgc_declare_class("hub", hub_methods) ||
        dgc_declare_class("subscription", subscription_methods) ||
        dgc_export_as(&listings, "hub", &hub) || dgc_publish("hub", hub)) {
        fprintf(stderr, "hub: %s\n", dgc_last_error());
        return 1;
    }
    puts(dgc_endpoint());
    fflush(stdout);

    struct pollfd sources[] = {{dgc_fd(), POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}, {quit, POLLIN, 0}};
    while (!sources[2].revents) {
        if (poll(sources, 3, -1) < 0)
            continue;
        if (sources[0].revents)
            dgc_serve(0);
        if (sources[1].revents && !read_input())
            sources[1].fd = -1;
    }
    return 0;
}
