/* The objects and steps that most stories share.
 *
 * A cell holds one reference, and counts itself in its actor's `made` and `finalized`. A call on a
 * cell that has been finalized fails the story. Its methods are "link" (store the argument) and
 * "next" (give it back).
 *
 * Each actor publishes a service as "service", with these methods:
 *
 *   new [BYTES]       a new cell, that large          echo VALUE...   the arguments, as an array
 *   hold REF          make it the actor's root        fail TEXT       fail with that text
 *   held              the root                        count           add one to `count`, give it
 *   sleep MS          then act as "new"               block           wait for `text` to be set
 *   bounce REF N      call "bounce" on REF with the service and N - 1, down to zero */
#ifndef DGC_TESTS_CELLS_H
#define DGC_TESTS_CELLS_H

#include "system/actor.h"

/* ---- In an actor ---- */

/* The actor's one root. */
extern dgc_ref **held;

void publish_service(void);
dgc_ref *service_of(const struct actor *actor);

dgc_ref *new_cell(size_t bytes);
dgc_ref *new_cell_in(const struct actor *actor);

/* A call that must succeed, with one argument. */
dgc_value call(dgc_ref *target, const char *method, dgc_value argument);

/* Its two halves. */
dgc_future *start_call(dgc_ref *target, const char *method, dgc_value argument);
dgc_value result_of(dgc_future *future);

/* ---- Steps ---- */

/* Holds a new cell of `other`'s. */
long hold_new_cell(struct cue cue);

/* Holds a new ring of `number` cells, dealt in turn to `other` and the actors after it. */
long hold_new_ring(struct cue cue);

/* Calls round the held ring, and gives its length. */
long walk_ring(struct cue cue);

/* Has `other` hold the root too. */
long share_root(struct cue cue);

long drop_root(struct cue cue);

/* The status of a call on the root. */
long call_root(struct cue cue);

/* Looks up `other`'s service and holds it. */
long hold_service(struct cue cue);

long collect(struct cue cue);
long stop_node(struct cue cue);

/* ---- In the story ---- */

/* Sums over the actor and those after it that are alive. */
long total_finalized(const struct actor *first);
long total_stat(struct actor *first, const char *name);

/* Has those actors collect until they have no trace open and nothing more to say, so that whatever
 * was going to be reclaimed has been. */
void settle(struct actor *first);

/* None is open, and none is about to start. */
bool traces_are_done(struct actor *first);

/* Defines a story that is one step of a client. Its body follows, and is given the `server` and
 * its `service`. */
#define CLIENT_STORY(name, server_environment, client_environment)                                 \
    static long name##_step(struct actor *server, dgc_ref *service);                               \
    static long name##_cue(struct cue cue)                                                         \
    {                                                                                              \
        return name##_step(cue.other, service_of(cue.other));                                      \
    }                                                                                              \
    static void name(void **state)                                                                 \
    {                                                                                              \
        (void)state;                                                                               \
        struct actor *server = spawn(server_environment), *client = spawn(client_environment);     \
        run(client, name##_cue, .other = server);                                                  \
    }                                                                                              \
    static long name##_step(__attribute__((unused)) struct actor *server, dgc_ref *service)

/* Defines a story that is one step of an actor with no node. */
#define LONE_STORY(name)                                                                           \
    static long name##_step(struct cue cue);                                                       \
    static void name(void **state)                                                                 \
    {                                                                                              \
        (void)state;                                                                               \
        struct actor *actor = spawn_unstarted("");                                                 \
        run(actor, name##_step);                                                                   \
    }                                                                                              \
    static long name##_step(__attribute__((unused)) struct cue cue)

#endif
