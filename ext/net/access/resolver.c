/* getaddrinfo, at once or on a detached thread. The thread shares only its own struct resolution,
 * so it may outlive the node. */
#include "net/access/resolver.h"

#include <errno.h>
#include <netdb.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    /* A lookup that is older than this is waiting for a name server, and holds no lock. */
    BUSY_MS = 500,
    SETTLE_POLL_NS = 200000,
};

/* Of the whole process, since a thread may outlive its node. */
static atomic_uint running;
static _Atomic uint64_t busy_until;

struct resolution {
    atomic_bool one_has_left; /* of the thread and the caller; the second to leave frees it */
    struct endpoint endpoint;
    struct address_list result;
};

static void add_if_new(struct address_list *list, const struct addrinfo *found)
{
    for (unsigned i = 0; i < list->count; i++)
        if (memcmp(&list->at[i], found->ai_addr, found->ai_addrlen) == 0)
            return;
    memcpy(&list->at[list->count++], found->ai_addr, found->ai_addrlen);
}

const char *resolve_now(const struct endpoint *endpoint, struct address_list *list)
{
    char port[sizeof "65535"];
    (void)snprintf(port, sizeof port, "%u", endpoint->port);
    struct addrinfo *found, hints = {.ai_socktype = SOCK_STREAM};
    *list = (struct address_list){0};
    int status = getaddrinfo(endpoint->name, port, &hints, &found);
    if (status != 0)
        return status == EAI_SYSTEM ? strerror(errno) : gai_strerror(status);
    for (const struct addrinfo *at = found; at && list->count < MOST_ADDRESSES; at = at->ai_next)
        add_if_new(list, at);
    freeaddrinfo(found);
    return NULL;
}

static void *resolve(void *argument)
{
    struct resolution *resolution = argument;
    (void)resolve_now(&resolution->endpoint, &resolution->result);
    resolution_end(resolution);
    running--;
    return NULL;
}

static uint64_t clock_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

/* It is not from base/memory.h, whose tests count on all being freed once the node has stopped. */
struct resolution *resolution_begin(const struct endpoint *endpoint)
{
    struct resolution *resolution = calloc(1, sizeof *resolution);
    if (!resolution)
        return NULL;
    resolution->endpoint = *endpoint;

    /* The thread inherits the mask, and must take none of the program's signals. */
    sigset_t all, before;
    pthread_t thread;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    busy_until = clock_ms() + BUSY_MS;
    running++;
    int error = pthread_create(&thread, NULL, resolve, resolution);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error != 0) {
        running--;
        free(resolution);
        return NULL;
    }
    pthread_detach(thread);
    return resolution;
}

const struct address_list *resolution_result(const struct resolution *resolution)
{
    return atomic_load(&resolution->one_has_left) ? &resolution->result : NULL;
}

void resolution_end(struct resolution *resolution)
{
    if (resolution && atomic_exchange(&resolution->one_has_left, true))
        free(resolution);
}

void resolver_before_fork(void)
{
    while (running > 0 && clock_ms() < busy_until)
        nanosleep(&(struct timespec){.tv_nsec = SETTLE_POLL_NS}, NULL);
}

void resolver_after_fork(void)
{
    running = 0;
}
