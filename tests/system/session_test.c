/* Peers that come and go: what their sessions cost, when those close, and how they reopen. */
#include <dirent.h>
#include <stdio.h>

#include "system/cells.h"

/* Sessions close after a second or two. Persistence keeps a loaded machine from failing them. */
#define BRISK "DGC_FAILURE_TIMEOUT_MS=1200 DGC_PERSISTENT=1 "

/* It can connect out, and nobody can connect to it or prove it dead. */
#define HIDDEN "DGC_ADVERTISE=ipc:///nonexistent/node "

static long count_descriptors(struct cue cue)
{
    (void)cue;
    long count = 0;
    DIR *directory = opendir("/proc/self/fd");
    CHECK(directory != NULL);
    while (readdir(directory))
        count++;
    closedir(directory);
    return count;
}

/* Talks to `other`, and is left holding nothing. */
static long ask_in_vain(struct cue cue)
{
    dgc_ref *ref;
    return dgc_lookup(cue.other->endpoint, "nothing", &ref);
}

static void meet(struct actor *client, struct actor *server)
{
    assert_int_equal(run(client, ask_in_vain, .other = server), DGC_ERR_NOT_FOUND);
}

static void meet_and_part(struct actor *client, struct actor *server)
{
    long at_client = stat_of(client, "sessions_closed"),
         at_server = stat_of(server, "sessions_closed");
    meet(client, server);
    eventually(stat_of(client, "sessions_closed") > at_client &&
               stat_of(server, "sessions_closed") > at_server);
}

static void a_session_closes_once_nothing_is_held_and_reopens(void **state)
{
    (void)state;
    struct actor *server = spawn(BRISK), *holder = spawn(BRISK), *client = spawn(BRISK);
    run(holder, hold_new_cell, .other = server);
    long at_server = run(server, count_descriptors), at_client = run(client, count_descriptors);
    for (int round = 0; round < 2; round++) {
        meet_and_part(client, server);
        eventually(run(server, count_descriptors) <= at_server &&
                   run(client, count_descriptors) <= at_client);
    }
    assert_int_equal(stat_of(holder, "sessions_closed"), 0);
    assert_int_equal(run(holder, call_root), DGC_OK);

    run(holder, drop_root);
    /* Each collection asks the peers to collect too, which must not count as a use. */
    eventually((run(holder, collect), run(server, collect), total_stat(server, "peers") == 0));
    assert_int_equal(total_stat(server, "peers_failed"), 0);
}

static void killed_clients_that_cannot_be_proved_dead_lock_nobody_out(void **state)
{
    (void)state;
    struct actor *server = spawn("DGC_MAX_PEERS=2");
    for (int i = 0; i < 8; i++) {
        struct actor *client = spawn(HIDDEN);
        long descriptors = run(server, count_descriptors);
        run(client, hold_new_cell, .other = server);
        kill_actor(client, SIGKILL);
        eventually(run(server, count_descriptors) <= descriptors);
    }
    run(server, collect);
    assert_int_equal(stat_of(server, "peers"), 8);
    assert_int_equal(server->finalized, 0);
}

static void count_failures(void *context, dgc_peer_event event, dgc_peer peer, const char *endpoint)
{
    (void)context, (void)peer, (void)endpoint;
    me->count += event == DGC_PEER_FAILED;
}

static long listen_for_events(struct cue cue)
{
    (void)cue;
    return dgc_on_peer(count_failures, NULL);
}

static void a_listener_hears_of_idle_peers_which_take_no_slot(void **state)
{
    (void)state;
    struct actor *server = spawn(BRISK "DGC_MAX_PEERS=1"), *first = spawn(BRISK);
    struct actor *second = spawn(BRISK), *deaf = spawn(BRISK);
    run(server, listen_for_events);
    meet(first, server);
    meet(second, server);
    meet_and_part(first, deaf);
    meet_and_part(first, deaf);
    assert_int_equal(stat_of(server, "peers"), 2);
    assert_int_equal(server->count, 0);
    kill_actor(first, SIGKILL);
    eventually(server->count == 1);
}

static long make_persistent(struct cue cue)
{
    return dgc_set_persistent(cue.other->id, cue.number);
}

static long give_up(struct cue cue)
{
    return dgc_give_up(cue.other->id);
}

static void a_peer_whose_session_has_closed_can_still_be_named(void **state)
{
    (void)state;
    struct actor *server = spawn(BRISK), *client = spawn(BRISK HIDDEN);
    meet_and_part(client, server);
    assert_int_equal(run(server, give_up, .other = client), DGC_OK);
    assert_int_equal(run(server, make_persistent, .other = client, .number = true), DGC_OK);
    assert_int_equal(stat_of(server, "peers"), 0);
    run(client, hold_new_cell, .other = server);
    assert_int_equal(total_stat(server, "peers_failed"), 0);
}

static long hold_own_cell(struct cue cue)
{
    (void)cue;
    *held = new_cell(16);
    return 0;
}

static void a_hidden_client_s_object_reaches_a_server_that_it_had_left(void **state)
{
    (void)state;
    struct actor *left = spawn(BRISK), *giver = spawn(BRISK), *client = spawn(BRISK HIDDEN);
    meet_and_part(client, left);
    run(client, hold_own_cell);
    run(client, share_root, .other = giver);
    run(giver, share_root, .other = left);
    assert_int_equal(run(left, call_root), DGC_OK);
}

static long issue_ticket(struct cue cue)
{
    (void)cue;
    const char *ticket;
    OK(dgc_ticket(new_cell(16), -1, &ticket));
    snprintf(me->text, sizeof me->text, "%s", ticket);
    return 0;
}

static long redeem_ticket(struct cue cue)
{
    return dgc_redeem(cue.other->text, held);
}

static void a_hidden_client_s_ticket_is_good_at_a_server_that_it_had_left(void **state)
{
    (void)state;
    struct actor *server = spawn(BRISK), *client = spawn(BRISK HIDDEN);
    meet_and_part(client, server);
    run(client, issue_ticket);
    assert_int_equal(run(server, redeem_ticket, .other = client), DGC_OK);
    assert_int_equal(run(server, call_root), DGC_OK);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(a_session_closes_once_nothing_is_held_and_reopens),
        story(killed_clients_that_cannot_be_proved_dead_lock_nobody_out),
        story(a_listener_hears_of_idle_peers_which_take_no_slot),
        story(a_peer_whose_session_has_closed_can_still_be_named),
        story(a_hidden_client_s_object_reaches_a_server_that_it_had_left),
        story(a_hidden_client_s_ticket_is_good_at_a_server_that_it_had_left),
    };
    return run_stories(stories, argc, argv);
}
