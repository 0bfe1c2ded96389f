/* Who is kept out of a running program, while its admitted peers carry on. */
#include <zmq.h>

#include "cli/tool.h"
#include "net/channel/frame.h"
#include "net/keys.h"
#include "net/zeromq/transport.h"

static long look_up(struct cue cue)
{
    dgc_ref *service;
    dgc_status status = dgc_lookup(cue.other->endpoint, "service", &service);
    CHECK(status == DGC_OK || strstr(dgc_last_error(), cue.text));
    return status;
}

/* The friend holds a cell of the host's, and that must outlast whatever has happened. */
static void assert_undisturbed(struct actor *host, struct actor *friend)
{
    settle(host);
    assert_int_equal(run(friend, call_root), DGC_OK);
    assert_int_equal(host->finalized, 0);
    assert_int_equal(stat_of(friend, "peers_failed"), 0);
}

static void no_key_and_a_wrong_key_are_refused(void **state)
{
    (void)state;
    introduce("host", "friend");
    const char *host_key = public_key("host");
    assert_int_equal(dgcctl("keygen", format("%s", scratch_path("stranger")), "--allow", host_key),
                     0);
    struct actor *host = spawn(with_key("host")), *friend = spawn(with_key("friend"));
    struct actor *plain = spawn(""), *insecure = spawn("DGC_INSECURE=1 DGC_LOOKUP_TIMEOUT_MS=1000");
    struct actor *stranger = spawn(format("%s DGC_LOOKUP_TIMEOUT_MS=1000", with_key("stranger")));
    run(friend, hold_new_cell, .other = host);

    assert_int_equal(run(plain, look_up, .other = host, .text = "dgcctl keygen"), DGC_ERR_INVALID);
    begin(insecure, look_up, .other = host, .text = host->endpoint);
    begin(stranger, look_up, .other = host, .text = host->endpoint);
    assert_int_equal(run(friend, call_root), DGC_OK);
    assert_int_equal(finish(insecure), DGC_ERR_UNREACHABLE);
    assert_int_equal(finish(stranger), DGC_ERR_UNREACHABLE);
    assert_int_equal(stat_of(host, "peers"), 1);
    assert_undisturbed(host, friend);
}

/* ---- Peers first learnt of through a reference ---- */

/* The giver is admitted by all. */
static void hand_on(bool host_admits, bool taker_admits)
{
    introduce("giver", "host");
    introduce("giver", "taker");
    const char *host_key = public_key("host"), *taker_key = public_key("taker");
    if (host_admits)
        assert_int_equal(dgcctl("keygen", format("%s", scratch_path("host")), "--allow", taker_key),
                         0);
    if (taker_admits)
        assert_int_equal(dgcctl("keygen", format("%s", scratch_path("taker")), "--allow", host_key),
                         0);
    struct actor *host = spawn(with_key("host")), *giver = spawn(with_key("giver"));
    struct actor *taker = spawn(format("%s %s", with_key("taker"), "DGC_FAILURE_TIMEOUT_MS=3000"));
    run(giver, hold_new_cell, .other = host);
    run(giver, share_root, .other = taker);

    long calls = stat_of(host, "calls_served"), status = run(taker, call_root);
    bool admitted = host_admits && taker_admits;
    assert_true(admitted ? status == DGC_OK
                         : status == DGC_ERR_GONE || status == DGC_ERR_PEER_FAILED);
    assert_int_equal(stat_of(host, "calls_served") - calls, admitted);
    assert_int_equal(stat_of(host, "peers"), 1 + admitted);
    assert_undisturbed(host, giver);
}

static void a_handed_on_reference_works_between_admitted_peers(void **state)
{
    (void)state;
    hand_on(true, true);
}

static void a_handed_on_reference_does_not_admit_its_taker(void **state)
{
    (void)state;
    hand_on(false, true);
}

static void a_handed_on_reference_does_not_admit_its_host(void **state)
{
    (void)state;
    hand_on(true, false);
}

/* ---- Forgery ---- */

static struct keyring load_keys(const char *name)
{
    struct keyring ring;
    char error[NET_ERROR_SIZE];
    CHECK(keyring_load(&ring, scratch_path(name), NULL, error) == NET_OK);
    return ring;
}

/* With the key file `text`, tells `other` that `third` has begun a new session, which would end
 * the one in which `third` holds its references. The socket lasts as long as the actor. */
static long speak_for_another(struct cue cue)
{
    struct keyring own = load_keys(cue.text), host = load_keys("host");
    uint8_t route[ROUTE_SIZE], bytes[UINT8_MAX];
    route_encode(&(struct route){cue.third->id, UINT32_MAX + (uint64_t)cue.number}, route);
    void *socket = zmq_socket(zmq_ctx_new(), ZMQ_DEALER);
    zmq_setsockopt(socket, ZMQ_ROUTING_ID, route, sizeof route);
    zmq_setsockopt(socket, ZMQ_CURVE_SERVERKEY, keyring_public_key(&host), NET_KEY_SIZE);
    zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, keyring_public_key(&own), NET_KEY_SIZE);
    zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, &own.secret_key, NET_KEY_SIZE);
    CHECK(zmq_connect(socket, cue.other->endpoint) == 0);

    const struct net_frame frame = {.type = FRAME_DATA, .from_session = 1000};
    frame_write(&frame, bytes);
    CHECK(zmq_send(socket, bytes, frame_size(&frame), 0) > 0);
    keyring_free(&own);
    keyring_free(&host);
    return 0;
}

static void note_forgery(void *context, dgc_log_level level, const char *line)
{
    (void)context, (void)level;
    me->count += strstr(line, "whose sender is not that node") != NULL;
}

static long watch_for_forgery(struct cue cue)
{
    (void)cue;
    return dgc_on_log(DGC_LOG_WARNING, note_forgery, NULL);
}

static void an_admitted_peer_cannot_speak_for_another(void **state)
{
    (void)state;
    introduce("host", "friend");
    introduce("host", "liar");
    struct actor *host = spawn(with_key("host")), *friend = spawn(with_key("friend"));
    struct actor *forger = spawn("");
    run(host, watch_for_forgery);
    run(friend, hold_new_cell, .other = host);

    run(forger, speak_for_another, .other = host, .third = friend, .text = "liar", .number = 1);
    eventually(host->count == 1);
    assert_undisturbed(host, friend);

    /* It was the key alone that was wrong. */
    run(forger, speak_for_another, .other = host, .third = friend, .text = "friend", .number = 2);
    eventually(host->finalized == 1);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(no_key_and_a_wrong_key_are_refused),
        story(a_handed_on_reference_works_between_admitted_peers),
        story(a_handed_on_reference_does_not_admit_its_taker),
        story(a_handed_on_reference_does_not_admit_its_host),
        story(an_admitted_peer_cannot_speak_for_another),
    };
    return run_stories(stories, argc, argv);
}
