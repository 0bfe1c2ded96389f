/* Reading and writing the header of a frame. */
#include "net/channel/frame.h"

#include "net/terms/bytes.h"

enum {
    AT_VERSION = 0,
    AT_TYPE = 1,
    AT_FLAGS = 2,
    AT_HEADER_SIZE = 3,
    COMMON_HEADER_SIZE = 4,

    AT_FEATURES = 4,
    AT_SEAT = 12,
    GREETING_HEADER_SIZE = 20,

    AT_TO_SESSION = 4,
    AT_FROM_SESSION = 12,
    AT_OFFSET = 20,
    AT_ACK = 28,
    AT_HEARTBEAT = 36,
    AT_RECORD_LIMIT = 40,
    DATA_HEADER_SIZE = 44,
};

/* A greeting ends with its last field that is not zero. That of release 0.1.0 has none. */
static size_t header_size(const struct net_frame *frame)
{
    if (frame->type == FRAME_DATA)
        return DATA_HEADER_SIZE;
    if (frame->type == FRAME_RESET)
        return AT_FROM_SESSION;
    if (frame->seat != 0)
        return GREETING_HEADER_SIZE;
    return frame->features != 0 ? AT_SEAT : COMMON_HEADER_SIZE;
}

enum frame_verdict frame_parse(struct net_frame *frame, const uint8_t *bytes, size_t size)
{
    if (size < COMMON_HEADER_SIZE)
        return FRAME_MALFORMED;
    *frame = (struct net_frame){.type = (enum frame_type)bytes[AT_TYPE], .flags = bytes[AT_FLAGS]};
    if (bytes[AT_VERSION] != FRAME_VERSION)
        return FRAME_OTHER_VERSION;
    if (bytes[AT_TYPE] > FRAME_RESET)
        return FRAME_UNKNOWN_TYPE;

    size_t header = bytes[AT_HEADER_SIZE];
    if (header < header_size(frame) || header > size || size - header > FRAME_MAX_PAYLOAD)
        return FRAME_MALFORMED;
    frame->payload = bytes + header;
    frame->payload_size = size - header;

    if (frame->type == FRAME_HELLO || frame->type == FRAME_WELCOME) {
        frame->features = header >= AT_SEAT ? load_u64(bytes + AT_FEATURES) : 0;
        frame->seat = header >= GREETING_HEADER_SIZE ? load_u64(bytes + AT_SEAT) : 0;
    }
    if (frame->type == FRAME_DATA || frame->type == FRAME_RESET)
        frame->to_session = load_u64(bytes + AT_TO_SESSION);
    if (frame->type == FRAME_DATA) {
        frame->from_session = load_u64(bytes + AT_FROM_SESSION);
        frame->offset = load_u64(bytes + AT_OFFSET);
        frame->ack = load_u64(bytes + AT_ACK);
        frame->heartbeat_ms = load_u32(bytes + AT_HEARTBEAT);
        frame->record_limit = load_u32(bytes + AT_RECORD_LIMIT);
        if (frame->from_session == 0 || frame->offset > INT64_MAX)
            return FRAME_MALFORMED;
    }
    return FRAME_VALID;
}

size_t frame_size(const struct net_frame *frame)
{
    return header_size(frame) + frame->payload_size;
}

void frame_write(const struct net_frame *frame, uint8_t *out)
{
    size_t header = header_size(frame);
    out[AT_VERSION] = FRAME_VERSION;
    out[AT_TYPE] = (uint8_t)frame->type;
    out[AT_FLAGS] = (uint8_t)frame->flags;
    out[AT_HEADER_SIZE] = (uint8_t)header;
    if (frame->type == FRAME_DATA || frame->type == FRAME_RESET)
        store_u64(out + AT_TO_SESSION, frame->to_session);
    else if (header >= AT_SEAT)
        store_u64(out + AT_FEATURES, frame->features);
    if (header == GREETING_HEADER_SIZE)
        store_u64(out + AT_SEAT, frame->seat);
    if (frame->type == FRAME_DATA) {
        store_u64(out + AT_FROM_SESSION, frame->from_session);
        store_u64(out + AT_OFFSET, frame->offset);
        store_u64(out + AT_ACK, frame->ack);
        store_u32(out + AT_HEARTBEAT, frame->heartbeat_ms);
        store_u32(out + AT_RECORD_LIMIT, frame->record_limit);
    }
    if (frame->payload_size != 0)
        memcpy(out + header, frame->payload, frame->payload_size);
}
