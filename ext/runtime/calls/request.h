/* The requests that this node has made: calls, lookups and redemptions.
 *
 * A request is the half that the background thread may touch, and ends when its reply is fit for
 * use or it fails. A serving thread then moves the outcome into the future, which is the half in
 * the collected heap. The future is a root until then. request.c owns a request until a thread
 * takes it from among the ended. */
#ifndef DGC_RUNTIME_REQUEST_H
#define DGC_RUNTIME_REQUEST_H

#include "runtime/calls/task.h"
#include "runtime/peers/peer.h"

struct dgc_future {
    struct link link;        /* among the roots */
    struct request *request; /* until the future is done, or the node stops */
    uint64_t made_at;        /* see node_moment */
    uint32_t generation;
    bool done;
    dgc_status status;
    dgc_value outcome; /* the result, or the text of the failure */
    dgc_value details; /* of the failure: see values/failure.h */
    dgc_ref *target;   /* kept alive while the call is pending */
};

struct request {
    struct link link; /* among those that are dialling, resting, waiting for listing, or ended */
    uint64_t id;
    uint64_t deadline;
    bool allows_for_connecting; /* the deadline moves on while a connection makes progress */
    dgc_future *future;         /* NULL if nobody wants the outcome */
    struct peer *peer;          /* whose reply is awaited, if any */
    struct deferral *deferral;  /* that is to answer it, if it is a call to this node itself */
    struct link followers;      /* the tasks that wait for its future */

    /* A call's: see api/pipeline.c. */
    bool takes_dependents;   /* calls on its result may be sent to its peer ahead of that */
    struct request *promise; /* whose result is to be its target, until that is known */
    uint64_t promise_id;     /* by which its peer knows that one, if it was sent ahead */
    struct task *task;       /* that follows the promise, until it has made the call */

    /* A lookup's. `ask` sends or ends the request, once it is known who listens at the endpoint. */
    char *endpoint, *name;
    void (*ask)(struct request *request, node_id listener);
    struct net_dial *dial;
    uint64_t rests_until; /* not zero once the listener has said that it has yet to publish */

    struct inbound *reply;
    dgc_status status;
    char *text;
    const struct serving *completer; /* the thread that has taken it from among the ended */
};

/* [mutator] NULL, with the failure noted, if memory is short. `future` may be NULL. */
struct request *request_create(dgc_future *future, uint64_t deadline);

/* [mutator] The same for a lookup or a redemption, which has lookup_timeout_ms. */
struct request *request_create_lookup(dgc_future *future);

/* [mutator] Takes back a request that could not be sent. */
void request_discard(struct request *request);

/* Notes that the request is now queued for the peer. */
void request_sent(struct request *request, struct peer *peer);

/* Has its peer, if it has one, drop the request. It stays pending, and awaits nobody. */
void request_recall(struct request *request);

/* Gives it the next number, as if it were new. False if memory is short. */
bool request_renumber(struct request *request);

/* Sends a request that carries no references. */
dgc_status request_send(struct request *request, node_id to, struct record record);

/* Begins or repeats a lookup, whose `endpoint` and `ask` are set. */
dgc_status request_dial(struct request *request);

/* Ends a request to this node itself with a pinned item. False if it failed instead. */
bool request_answer(struct request *request, struct item item);

/* Ends a call to this node itself, whose future already holds the result. */
void request_succeed(struct request *request);

void request_fail(struct request *request, dgc_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Both take the reply. */
void requests_receive_reply(struct inbound *reply);
void requests_refuse_reply(struct inbound *reply, dgc_status status, const char *text);

/* The session with the peer has ended: fails the requests that awaited it, and redials lookups. */
void requests_fail_to(const struct peer *peer, const char *reason);

/* Some pending item may have settled. Safe inside the collector's callbacks. */
void requests_note_listing(void);

/* Moves on the requests whose dial or listing has been answered, and the withheld records. */
void requests_advance(void);

/* Whether there has been news of listing since then. */
bool requests_can_advance(void);

/* Ends those whose deadline has passed, and sets the timer for the next. */
void requests_expire(uint64_t now);

/* The oldest that has ended, or NULL. Whoever takes it, if there is one, must free it. */
struct request *requests_first_ended(void);
struct request *requests_take_ended(void);
void request_free(struct request *request);

/* NULL if it has ended. */
struct request *requests_find(uint64_t id);

void request_cancel(struct request *request);

uint32_t requests_count(void); /* that have not ended */
const struct request *requests_at(uint32_t index);
void requests_stop(void);

#endif
