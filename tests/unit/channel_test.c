/* Two channels on a simulated clock, and a network that loses, repeats and reorders frames. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "net/channel/channel.h"
#include "net/terms/bytes.h"
#include "unit/random.h"
#include "unit/unit.h"

enum {
    TIMEOUT_MS = 1200,
    AWAY_MS = TIMEOUT_MS / 4,
    MAX_IN_FLIGHT = 512,
    STAMP_SIZE = 16, /* a record starts with its sender's era and its number in that era */
    RECORD_LIMIT = 300000,
};

struct packet {
    uint64_t due;
    uint8_t *bytes;
    size_t size;
};

/* An era is the time between two failure events, as the host sees them. */
struct side {
    struct channel_group group;
    struct channel channel;
    struct side *other;
    struct packet inbound[MAX_IN_FLIGHT];
    uint32_t inbound_count;
    uint64_t deadline;
    bool suspended, deaf, given_up;
    uint32_t decline_percent;

    uint64_t era, sent, received;
    uint64_t heard_era, spent_era; /* the other's: in this era, and the latest in an earlier one */
    bool up, away;
    enum net_failure failure;
    unsigned aways, writables;
};

static struct world {
    uint64_t seed, random, now;
    uint32_t loss_percent, repeat_percent, delay_ms;
    bool expects_violation, violated;
    struct side a, b;
} world;

#define CHECK(condition) check(condition, #condition)

static void check(bool holds, const char *what)
{
    world.violated |= !holds;
    if (!holds && !world.expects_violation)
        fail_msg("seed %" PRIu64 ", at %" PRIu64 " ms: %s", world.seed, world.now, what);
}

static bool chance(uint32_t percent)
{
    return random_percent(&world.random, percent);
}

static uint32_t below(uint32_t bound)
{
    return random_below(&world.random, bound);
}

/* The oracle: in each era, a side gets a gapless prefix of what the other sent in one era, and
 * never hears from that era again. */
static bool on_record(void *context, node_id from, const uint8_t *record, size_t size)
{
    (void)from;
    struct side *side = context;
    if (chance(side->decline_percent))
        return false;
    uint64_t era = load_u64(record), number = load_u64(record + 8);
    CHECK(side->up && !side->given_up);
    CHECK(era > side->spent_era);
    CHECK(side->heard_era == 0 || era == side->heard_era);
    CHECK(number == side->received);
    CHECK(size == STAMP_SIZE || record[size - 1] == (uint8_t)(number + size));
    /* If it has heard us, then it was this era of ours. */
    CHECK(side->other->era != era || side->other->heard_era == 0 ||
          side->other->heard_era == side->era);
    side->heard_era = era;
    side->received++;
    return true;
}

static void on_event(void *context, node_id peer, enum net_event event, enum net_failure failure)
{
    (void)peer;
    struct side *side = context;
    if (event == NET_PEER_WRITABLE) {
        side->writables++;
        return;
    }
    CHECK(event != NET_PEER_UP || !side->up);
    CHECK(event != NET_PEER_AWAY || !side->away);
    CHECK(event != NET_PEER_BACK || (side->away && side->up));
    side->up = event == NET_PEER_UP || (side->up && event != NET_PEER_FAILED);
    side->away = event == NET_PEER_AWAY;
    side->aways += side->away;
    if (event == NET_PEER_FAILED) {
        side->failure = failure;
        side->spent_era = max_u64(side->spent_era, side->heard_era);
        side->heard_era = side->sent = side->received = 0;
        side->given_up = false;
        side->era++;
    }
}

static enum net_status send_record(struct side *side, enum net_class class, size_t size)
{
    uint8_t *room;
    enum net_status status = stream_reserve(&side->channel, class, size, &room);
    if (status == NET_OK) {
        memset(room, (uint8_t)(side->sent + size), size);
        store_u64(room, side->era);
        store_u64(room + 8, side->sent++);
        stream_commit(&side->channel, size);
    }
    return status;
}

static void post(struct side *to, const struct net_frame *frame)
{
    if (to->deaf || to->inbound_count == MAX_IN_FLIGHT || chance(world.loss_percent))
        return;
    uint32_t delay = below(world.delay_ms + 1);
    if (world.repeat_percent && chance(2))
        delay += below(2 * TIMEOUT_MS);
    struct packet *packet = &to->inbound[to->inbound_count++];
    *packet = (struct packet){world.now + delay, malloc(frame_size(frame)), frame_size(frame)};
    frame_write(frame, packet->bytes);
}

static void run_side(struct side *side)
{
    struct net_frame frame;
    uint32_t kept = 0;
    if (side->suspended)
        return;
    /* Timers come first, which is the harder order for a side that has been suspended. */
    if (world.now >= side->deadline) {
        channel_tick(&side->channel, world.now);
        side->deadline = NET_NEVER;
    }
    for (uint32_t i = 0; i < side->inbound_count; i++) {
        struct packet packet = side->inbound[i];
        if (packet.due > world.now) {
            side->inbound[kept++] = packet;
            continue;
        }
        CHECK(frame_parse(&frame, packet.bytes, packet.size) == FRAME_VALID);
        channel_receive(&side->channel, &frame, world.now);
        free(packet.bytes);
    }
    side->inbound_count = kept;

    while (channel_next_frame(&side->channel, &frame)) {
        do
            post(side->other, &frame);
        while (chance(world.repeat_percent));
        channel_frame_sent(&side->channel, &frame, world.now);
    }
    side->deadline = min_u64(side->deadline, channel_deadline(&side->channel, world.now));
    CHECK(side->channel.session.in.queue.size <= CHANNEL_WINDOW + RECORD_LIMIT + 4);
}

static void run_for(uint64_t ms)
{
    for (uint64_t end = world.now + ms; world.now < end; world.now++) {
        run_side(&world.a);
        run_side(&world.b);
    }
}

static void end_side(struct side *side)
{
    while (side->inbound_count != 0)
        free(side->inbound[--side->inbound_count].bytes);
    channel_free(&side->channel);
}

static int end_world(void **state)
{
    (void)state;
    end_side(&world.a);
    end_side(&world.b);
    return 0;
}

static void begin_side(struct side *side, struct side *other, uint32_t timeout_ms)
{
    const struct net_config config = {.failure_timeout_ms = timeout_ms,
                                      .record_limit = RECORD_LIMIT,
                                      .queue_limit = (size_t)2 * CHANNEL_WINDOW};
    channel_group_init(
        &side->group, &config,
        &(struct net_host){.context = side, .deliver = on_record, .event = on_event});
    channel_init(&side->channel, &side->group, 1);
    side->other = other;
    side->era = 1;
}

static void begin_world(uint64_t seed)
{
    end_world(NULL);
    world = (struct world){.seed = seed, .random = seed, .now = 1};
    begin_side(&world.a, &world.b, TIMEOUT_MS);
    begin_side(&world.b, &world.a, TIMEOUT_MS);
    world.a.group.may_be_slow = seed % 2 != 0;
}

static void expect_all_delivered(void)
{
    const struct side *a = &world.a, *b = &world.b;
    CHECK(a->up && b->up && !a->away && !b->away);
    CHECK(a->received == b->sent && b->received == a->sent);
    CHECK(a->channel.session.out.queue.size == 0 && b->channel.session.out.queue.size == 0);
}

static void exchange(void)
{
    CHECK(send_record(&world.a, NET_CALL, STAMP_SIZE) == NET_OK);
    CHECK(send_record(&world.b, NET_CALL, STAMP_SIZE) == NET_OK);
    run_for(AWAY_MS);
    expect_all_delivered();
}

/* --- Random runs --- */

static void act_at_random(struct side *side, bool may_fail)
{
    uint32_t action = below(100);
    if (action < 80) {
        size_t size = STAMP_SIZE + below(chance(5) ? RECORD_LIMIT - STAMP_SIZE : 100);
        (void)send_record(side, chance(80) ? NET_CALL : NET_CONTROL, size);
    } else if (action < 84) {
        while (side->other->inbound_count != 0) /* a reconnect */
            free(side->other->inbound[--side->other->inbound_count].bytes);
        stream_rewind(&side->channel);
    } else if (action < 88) {
        side->decline_percent = chance(50) ? 0 : below(101);
    } else if (action < 91) {
        mem_fail_nth(1 + below(3));
    } else if (action < 94) {
        side->deaf = chance(30);
    } else if (action < 97) {
        side->suspended = chance(30);
    } else if (may_fail && side->channel.session.wanted) {
        side->given_up = true;
        channel_fail(&side->channel, NET_FAILED_GIVEN_UP);
    }
}

static void calm_down(void)
{
    mem_fail_nth(0);
    world.loss_percent = world.repeat_percent = world.delay_ms = 0;
    world.a.deaf = world.b.deaf = world.a.suspended = world.b.suspended = false;
    world.a.decline_percent = world.b.decline_percent = 0;
    run_for((uint64_t)4 * TIMEOUT_MS);
}

static void run_at_random(uint64_t seed, bool may_fail)
{
    begin_world(seed);
    world.loss_percent = below(40);
    world.repeat_percent = below(30);
    world.delay_ms = below(60);
    if (!may_fail) {
        channel_set_persistent(&world.a.channel, true);
        channel_set_persistent(&world.b.channel, true);
    }
    for (int step = 0; step < 300; step++) {
        act_at_random(chance(50) ? &world.a : &world.b, may_fail);
        run_for(below(chance(2) ? TIMEOUT_MS : 10));
    }
    calm_down();
    /* Whoever was given up has been told by now. */
    CHECK(world.a.up == world.b.up);
    CHECK(world.a.received == world.b.sent && world.b.received == world.a.sent);
    exchange();
}

static uint64_t seed_count(void)
{
    const char *asked = getenv("CHANNEL_SEEDS");
    return asked ? strtoull(asked, NULL, 10) : 300;
}

static void a_bad_network_loses_repeats_and_reorders_no_record(void **state)
{
    (void)state;
    uint64_t resends = 0;
    for (uint64_t seed = 1; seed <= seed_count(); seed++) {
        run_at_random(seed, false);
        CHECK(world.a.era == 1 && world.b.era == 1);
        resends += world.a.group.counters.resends;
    }
    assert_true(resends > seed_count());
}

static void sessions_never_mix(void **state)
{
    (void)state;
    uint64_t failures = 0;
    for (uint64_t seed = 1; seed <= seed_count(); seed++) {
        run_at_random(seed, true);
        failures += world.a.era - 1;
    }
    assert_true(failures > seed_count());
}

static void the_oracle_notices_a_lost_record(void **state)
{
    (void)state;
    begin_world(0);
    exchange();
    world.expects_violation = true;
    world.b.channel.session.in.received += RECORD_HEADER_SIZE + STAMP_SIZE;
    exchange();
    assert_true(world.violated);
}

/* --- Stories --- */

static void silence_is_first_away_and_then_failure(void **state)
{
    (void)state;
    begin_world(0);
    exchange();
    run_for((uint64_t)10 * TIMEOUT_MS);
    assert_int_equal(world.a.aways, 0);

    world.b.suspended = true;
    run_for(1); /* for its last heartbeat to arrive */
    uint64_t heard_at = world.a.channel.session.heard_at;
    run_for(heard_at + AWAY_MS - world.now);
    assert_false(world.a.away);
    run_for(AWAY_MS / 2);
    assert_true(world.a.away);
    run_for(heard_at + TIMEOUT_MS - world.now);
    assert_int_equal(world.a.failure, NET_NO_FAILURE);
    run_for(AWAY_MS / 2);
    assert_int_equal(world.a.failure, NET_FAILED_SILENT);

    world.b.suspended = false;
    run_for(AWAY_MS);
    assert_int_equal(world.b.failure, NET_FAILED_FENCED);
    exchange();
}

static void a_side_does_not_blame_the_other_for_its_own_absence(void **state)
{
    (void)state;
    begin_world(0);
    exchange();
    world.now += (uint64_t)100 * TIMEOUT_MS;
    exchange();
    assert_true(world.a.era == 1 && world.b.era == 1 && world.a.aways + world.b.aways == 0);
}

static void persistence_holds_at_both_ends_until_withdrawn(void **state)
{
    (void)state;
    begin_world(0);
    exchange();
    for (int persistent = 1; persistent >= 0; persistent--) {
        channel_set_persistent(&world.a.channel, persistent);
        run_for(2);
        world.a.deaf = world.b.deaf = true;
        assert_int_equal(send_record(&world.b, NET_CALL, 100), NET_OK);
        run_for((uint64_t)10 * TIMEOUT_MS);
        calm_down();
        exchange();
        assert_true(world.a.era == world.b.era && (world.a.era == 1) == persistent);
    }
}

static void heartbeats_suit_the_less_patient_side(void **state)
{
    (void)state;
    begin_world(0);
    begin_side(&world.b, &world.a, 60000);
    exchange();
    run_for(10000);
    assert_int_equal(world.a.aways, 0);
}

static void a_full_backlog_does_not_end_a_persistent_session(void **state)
{
    (void)state;
    begin_world(0);
    world.a.group.backlog_limit = (size_t)4 * CHANNEL_WINDOW;
    channel_set_persistent(&world.b.channel, true);
    exchange();
    world.b.decline_percent = 100;
    while (send_record(&world.a, NET_CONTROL, 1000) == NET_OK)
        assert_true(world.a.channel.session.out.queue.size <= world.a.group.backlog_limit + 4);
    assert_int_equal(send_record(&world.a, NET_CALL, 1000), NET_FULL);
    run_for((uint64_t)2 * TIMEOUT_MS);
    calm_down();
    expect_all_delivered();
    assert_true(world.a.era == 1 && world.a.writables == 1);
    assert_true(world.a.channel.session.out.queue.capacity < 100000);
}

/* Stale frames can pair some other session of the peer with ours, on the peer's side only. */
static void only_the_partner_session_is_heard(void **state)
{
    (void)state;
    uint8_t record[RECORD_HEADER_SIZE + STAMP_SIZE] = {STAMP_SIZE};
    struct net_frame frame = {FRAME_DATA, .to_session = 1, .offset = sizeof record,
                              .payload = record, .payload_size = sizeof record};
    begin_world(0);
    world.b.group.last_session = 4;
    exchange();

    frame.from_session = 4;
    channel_receive(&world.a.channel, &frame, world.now);
    assert_true(world.a.era == 1 && world.a.received == 1);
    frame.from_session = 6;
    channel_receive(&world.a.channel, &frame, world.now);
    assert_true(world.a.failure == NET_FAILED_FENCED && world.a.received == 0);
}

static void breaking_the_rules_ends_the_session(void **state)
{
    (void)state;
    const uint8_t huge_record[] = {0xff, 0xff, 0xff, 0xff};
    const struct net_frame frames[] = {
        {.ack = 1000},
        {.offset = (uint64_t)2 * CHANNEL_WINDOW},
        {.offset = RECORD_HEADER_SIZE + STAMP_SIZE, .payload = huge_record, .payload_size = 4},
    };
    for (size_t i = 0; i < sizeof frames / sizeof *frames; i++) {
        struct net_frame frame = frames[i];
        frame.type = FRAME_DATA;
        frame.to_session = frame.from_session = 1;
        begin_world(0);
        exchange();
        channel_receive(&world.a.channel, &frame, world.now);
        assert_int_equal(world.a.failure, NET_FAILED_PROTOCOL);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bad_network_loses_repeats_and_reorders_no_record),
        cmocka_unit_test(sessions_never_mix),
        cmocka_unit_test(the_oracle_notices_a_lost_record),
        cmocka_unit_test(silence_is_first_away_and_then_failure),
        cmocka_unit_test(a_side_does_not_blame_the_other_for_its_own_absence),
        cmocka_unit_test(persistence_holds_at_both_ends_until_withdrawn),
        cmocka_unit_test(heartbeats_suit_the_less_patient_side),
        cmocka_unit_test(a_full_backlog_does_not_end_a_persistent_session),
        cmocka_unit_test(only_the_partner_session_is_heard),
        cmocka_unit_test(breaking_the_rules_ends_the_session),
    };
    return cmocka_run_group_tests(tests, NULL, end_world);
}
