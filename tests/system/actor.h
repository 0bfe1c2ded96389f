/* Tests of several real processes, written as stories.
 *
 * The test's own process is no node and never starts libgc. It forks actors, and has them run
 * steps, which are ordinary functions of the test program:
 *
 *     struct actor *host = spawn(""), *holder = spawn("DGC_WORKERS=2");
 *     run(holder, hold_new_cell, .other = host);
 *     kill_actor(holder, SIGKILL);
 *     eventually(host->finalized == 1);
 *
 * Between steps an actor serves, from a poll loop on dgc_fd. Its struct is in shared memory, so
 * looking at it disturbs nobody. cmocka's assertions are for the story, and CHECK is for steps. */
#ifndef DGC_TESTS_ACTOR_H
#define DGC_TESTS_ACTOR_H

#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/types.h>

#define GC_THREADS
#include <gc/gc.h>

#include "dgc.h"
#include "unit/unit.h"

enum {
    MOST_ACTORS = 16,
    PATIENCE_MS = 30000, /* for what should happen at once, on however loaded a machine */
};

struct actor {
    pid_t pid;
    dgc_peer id;
    char endpoint[320];
    atomic_long made, finalized; /* cells: see cells.h */
    atomic_long count;           /* for the story's own use, as is the text */
    char text[1024];

    struct actor *next; /* the next to be spawned, or NULL */
    int channel;
    char failure[2048];
};

/* A step's arguments. The text must be a literal, or lie in some struct actor. */
struct cue {
    struct actor *other, *third;
    long number;
    const char *text;
};

typedef long step(struct cue cue);

/* ---- In the story ---- */

/* Forks an actor with these variables ("NAME=VALUE NAME=VALUE"). It starts a node and publishes the
 * service of cells.h. */
struct actor *spawn(const char *environment);

/* An environment that sets libgc up as ECL does: no interior pointers, and no static roots. */
#define AS_A_LANGUAGE_RUNTIME "BARE_LIBGC=1"

/* One that gives GC_set_handle_fork this value. */
#define WITH_HANDLE_FORK(value) "HANDLE_FORK=" #value

/* As spawn, with no node. */
struct actor *spawn_unstarted(const char *environment);

/* The same, in the place of an actor that was killed. */
void respawn_unstarted(struct actor *actor, const char *environment);

/* Has the actor run a step, with the cue's members as further arguments, and gives its result. */
#define run(actor, ...) (begin(actor, __VA_ARGS__), finish(actor))

/* The two halves of run, so that the story can go on in between. */
#define begin(actor, function, ...) begin_step(actor, function, (struct cue){__VA_ARGS__})
void begin_step(struct actor *actor, step *function, struct cue cue);
long finish(struct actor *actor);

long stat_of(struct actor *actor, const char *name);

/* Returns once the signal has taken effect, if it is SIGKILL or SIGSTOP. */
void kill_actor(struct actor *actor, int signal);

/* A path in a directory that lasts as long as the story. Good in actors spawned afterwards. */
const char *scratch_path(const char *name);

/* Fails if the condition does not come true in time. */
#define eventually(condition)                                                                      \
    for (long give_up = now_ms() + PATIENCE_MS; !(condition); sleep_ms(2))                         \
        if (check_actors(), now_ms() > give_up)                                                    \
    fail_msg("never came true: %s", #condition)

/* Fails the story if an actor has failed a CHECK, or died unbidden. */
void check_actors(void);

#define story(function) cmocka_unit_test_setup_teardown(function, open_stage, close_stage)
int open_stage(void **state);
int close_stage(void **state);

/* Runs the stories, or with an argument those whose names match it. */
#define run_stories(stories, argc, argv)                                                           \
    (cmocka_set_test_filter((argc) > 1 ? (argv)[1] : NULL),                                        \
     cmocka_run_group_tests(stories, NULL, NULL))

/* ---- In an actor, on any thread ---- */

extern struct actor *me;

#define CHECK(condition) ((condition) ? (void)0 : actor_fails(__FILE__, __LINE__, #condition))
#define OK(call) EXPECT(call, DGC_OK)
#define EXPECT(call, status) CHECK((call) == (status))
#define ERROR_MENTIONS(text) CHECK(strstr(dgc_last_error(), text) != NULL)

_Noreturn void actor_fails(const char *file, int line, const char *what);

/* Serves until the condition comes true. */
#define SERVE_UNTIL(condition)                                                                     \
    for (long give_up = now_ms() + PATIENCE_MS; !(condition); dgc_serve(2))                        \
    CHECK(now_ms() < give_up)

/* Starts the node, publishes the service, and fills in `me`. */
long start_node(struct cue cue);

uint64_t counter(const char *name);

/* ---- Anywhere ---- */

long now_ms(void);
void sleep_ms(long duration);

#endif
