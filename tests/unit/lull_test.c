/* Two channels whose sessions slow down, close and reopen, on a network that loses, repeats and
 * reorders frames. */
#include "net/channel/channel.h"
#include "net/terms/bytes.h"
#include "unit/random.h"
#include "unit/unit.h"

enum {
    TIMEOUT_MS = 60000,
    BEAT_MS = 1000,
    AWAY_MS = 3000,
    SLOW_BEAT_MS = 10000,
    TICK_MS = 50,
    MOST_IN_FLIGHT = 64,
};

struct packet {
    uint64_t due;
    size_t size;
    uint8_t bytes[1024];
};

struct side {
    struct channel_group group;
    struct channel channel;
    unsigned needs;
    uint64_t sent, received, frames, closings, aways, failures, sent_into_offer;
    struct packet inbound[MOST_IN_FLIGHT];
    uint32_t inbound_count;
};

static struct world {
    struct side sides[2];
    uint64_t now, random;
    uint32_t loss_percent, repeat_percent, delay_ms;
} world;

static struct side *const a = &world.sides[0], *const b = &world.sides[1];

static bool on_record(void *context, node_id from, const uint8_t *record, size_t size)
{
    (void)from, (void)size;
    struct side *side = context;
    assert_int_equal(load_u64(record), side->received++);
    return true;
}

static void on_event(void *context, node_id peer, enum net_event event, enum net_failure failure)
{
    (void)peer, (void)failure;
    struct side *side = context;
    side->closings += event == NET_PEER_CLOSED;
    side->aways += event == NET_PEER_AWAY;
    side->failures += event == NET_PEER_FAILED;
    assert_true(event != NET_PEER_CLOSED || side->needs == 0);
}

static unsigned on_needs(void *context, node_id peer)
{
    (void)peer;
    return ((struct side *)context)->needs;
}

static void send_record(struct side *side)
{
    uint8_t *room;
    side->sent_into_offer += side->channel.session.lull.closing;
    assert_int_equal(stream_reserve(&side->channel, NET_CALL, 8, &room), NET_OK);
    store_u64(room, side->sent++);
    stream_commit(&side->channel, 8);
}

static void post(struct side *to, const struct net_frame *frame)
{
    if (to->inbound_count == MOST_IN_FLIGHT || random_percent(&world.random, world.loss_percent))
        return;
    struct packet *packet = &to->inbound[to->inbound_count++];
    packet->due = world.now + random_below(&world.random, world.delay_ms + 1);
    packet->size = frame_size(frame);
    assert_true(packet->size <= sizeof packet->bytes);
    frame_write(frame, packet->bytes);
}

static void run_side(struct side *side, struct side *other)
{
    struct net_frame frame;
    channel_tick(&side->channel, world.now);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < side->inbound_count; i++) {
        const struct packet packet = side->inbound[i];
        if (packet.due > world.now)
            side->inbound[kept++] = packet;
        else if (frame_parse(&frame, packet.bytes, packet.size) == FRAME_VALID)
            channel_receive(&side->channel, &frame, world.now);
    }
    side->inbound_count = kept;
    for (; channel_next_frame(&side->channel, &frame); side->frames++) {
        do
            post(other, &frame);
        while (random_percent(&world.random, world.repeat_percent));
        channel_frame_sent(&side->channel, &frame, world.now);
    }
}

static void run_for(uint64_t ms)
{
    for (uint64_t end = world.now + ms; world.now < end; world.now += TICK_MS) {
        run_side(a, b);
        run_side(b, a);
    }
}

static int end_world(void **state)
{
    (void)state;
    channel_free(&a->channel);
    channel_free(&b->channel);
    return 0;
}

/* Both need the same, and a has sent a record. */
static void begin_world(unsigned needs)
{
    end_world(NULL);
    world = (struct world){.now = TICK_MS};
    for (struct side *side = a; side <= b; side++) {
        const struct net_host host = {
            .context = side, .deliver = on_record, .event = on_event, .needs = on_needs};
        channel_group_init(&side->group, &(struct net_config){0}, &host);
        channel_init(&side->channel, &side->group, 1);
        side->channel.has_lulls = true;
        side->needs = needs;
    }
    a->channel.has_link = true;
    send_record(a);
}

static uint64_t frames_in_a_minute(void)
{
    run_for(TIMEOUT_MS);
    uint64_t before = a->frames + b->frames;
    run_for(TIMEOUT_MS);
    assert_int_equal(a->aways + b->aways + a->failures + b->failures, 0);
    return a->frames + b->frames - before;
}

static void what_the_hosts_need_sets_the_pace(void **state)
{
    (void)state;
    begin_world(NET_NEEDS_SESSION);
    assert_int_equal(frames_in_a_minute(), 2 * TIMEOUT_MS / SLOW_BEAT_MS);
    b->needs = NET_NEEDS_NEWS;
    assert_int_equal(frames_in_a_minute(), 2 * TIMEOUT_MS / BEAT_MS);
    b->needs = 0;
    assert_int_equal(frames_in_a_minute(), 2 * TIMEOUT_MS / SLOW_BEAT_MS);
    assert_int_equal(a->closings + b->closings, 0);
    a->needs = 0;
    assert_int_equal(frames_in_a_minute(), 0);
    assert_true(a->closings == 1 && b->closings == 1);
}

static void without_the_feature_nothing_changes(void **state)
{
    (void)state;
    begin_world(0);
    a->channel.has_lulls = b->channel.has_lulls = false;
    assert_int_equal(frames_in_a_minute(), 2 * TIMEOUT_MS / BEAT_MS);
}

static void slow_beats_do_not_shorten_the_outage_that_is_survived(void **state)
{
    (void)state;
    for (uint64_t phase = 0; phase < SLOW_BEAT_MS; phase += BEAT_MS / 2) {
        begin_world(NET_NEEDS_SESSION);
        run_for(TIMEOUT_MS + phase);
        world.loss_percent = 100;
        run_for(TIMEOUT_MS - 2 * BEAT_MS);
        assert_int_equal(a->failures + b->failures, 0);
        run_for(SLOW_BEAT_MS + 2 * BEAT_MS);
        assert_true(a->failures == 1 && b->failures == 1);
    }
}

static void a_record_brings_back_the_quick_notice_of_silence(void **state)
{
    (void)state;
    begin_world(NET_NEEDS_SESSION);
    run_for(TIMEOUT_MS + BEAT_MS);
    world.loss_percent = 100;
    send_record(a);
    run_for(AWAY_MS + 2 * BEAT_MS);
    assert_int_equal(a->aways, 1);
}

/* Records and changes of mind are aimed at the moments when an offer is open. */
static void closing_loses_repeats_and_fails_nothing(void **state)
{
    (void)state;
    uint64_t closings = 0, sent_into_offer = 0;
    for (uint32_t seed = 1; seed <= 300; seed++) {
        begin_world(0);
        world.random = seed;
        world.loss_percent = seed % 3 * 10;
        world.repeat_percent = seed % 2 * 20;
        world.delay_ms = seed % 5 * 300;
        b->channel.has_link = seed % 7 < 3;
        for (int tick = 0; tick < 4000; tick++) {
            bool offered = a->channel.session.lull.closing || b->channel.session.lull.closing;
            struct side *side = &world.sides[random_below(&world.random, 2)];
            if (random_below(&world.random, offered ? 20 : 400) == 0)
                send_record(side);
            if (random_below(&world.random, offered || side->needs ? 20 : 1000) == 0)
                side->needs ^= NET_NEEDS_SESSION;
            run_for(TICK_MS);
        }
        a->needs = b->needs = world.loss_percent = 0;
        run_for(TIMEOUT_MS);
        if (a->received != b->sent || b->received != a->sent || a->failures + b->failures != 0 ||
            channel_is_open(&a->channel) || channel_is_open(&b->channel))
            fail_msg("seed %u", seed);
        closings += a->closings;
        sent_into_offer += a->sent_into_offer;
    }
    assert_true(closings > 1000 && sent_into_offer > 300);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_the_hosts_need_sets_the_pace),
        cmocka_unit_test(without_the_feature_nothing_changes),
        cmocka_unit_test(slow_beats_do_not_shorten_the_outage_that_is_survived),
        cmocka_unit_test(a_record_brings_back_the_quick_notice_of_silence),
        cmocka_unit_test(closing_loses_repeats_and_fails_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, end_world);
}
