/* A queue of bytes in one block, so that any stretch of it can be used in place. */
#include "net/channel/queue.h"

#include <string.h>

#include "base/memory.h"

enum {
    SPARE = 1024,
    HEADROOM = 4 << 20,
    LARGEST_IDLE = 8 << 20, /* a larger block goes as soon as it is empty, not at the next trim */
};

static void move_to_front(struct byte_queue *queue)
{
    if (queue->head != 0)
        memmove(queue->block, byte_queue_front(queue), queue->size);
    queue->head = 0;
}

static bool resize(struct byte_queue *queue, size_t capacity)
{
    uint8_t *block = mem_resize(queue->block, capacity, 1);
    if (!block)
        return false;
    queue->block = block;
    queue->capacity = capacity;
    return true;
}

uint8_t *byte_queue_reserve(struct byte_queue *queue, size_t extra)
{
    if (extra > queue->capacity - queue->head - queue->size) {
        /* Leaving half as much again free makes the moves cost a constant for each byte. */
        size_t wanted = queue->size + queue->size / 2 + extra;
        move_to_front(queue);
        if (wanted > queue->capacity && !resize(queue, wanted + SPARE))
            return NULL;
    }
    return byte_queue_front(queue) + queue->size;
}

bool byte_queue_fit(struct byte_queue *queue, size_t size)
{
    if (size > queue->capacity - queue->head)
        move_to_front(queue);
    if (size <= queue->capacity)
        return true;
    if (!resize(queue, size + (size < HEADROOM ? size : HEADROOM)))
        return false;
    (void)resize(queue, size);
    return true;
}

bool byte_queue_append(struct byte_queue *queue, const uint8_t *bytes, size_t size)
{
    if (size == 0)
        return true;
    uint8_t *room = byte_queue_reserve(queue, size);
    if (!room)
        return false;
    memcpy(room, bytes, size);
    queue->size += size;
    return true;
}

void byte_queue_drop(struct byte_queue *queue, size_t size)
{
    queue->size -= size;
    queue->head = queue->size != 0 ? queue->head + size : 0;
    if (queue->size == 0 && queue->capacity > LARGEST_IDLE)
        byte_queue_free(queue);
}

void byte_queue_trim(struct byte_queue *queue)
{
    if (queue->capacity / 8 > queue->size + SPARE) {
        move_to_front(queue);
        (void)resize(queue, 2 * queue->size + SPARE);
    }
}

void byte_queue_free(struct byte_queue *queue)
{
    mem_free(queue->block);
    *queue = (struct byte_queue){0};
}
