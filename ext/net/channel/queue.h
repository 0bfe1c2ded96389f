/* A contiguous first-in, first-out queue of bytes. All zeroes is an empty one. */
#ifndef DGC_NET_CHANNEL_QUEUE_H
#define DGC_NET_CHANNEL_QUEUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct byte_queue {
    uint8_t *block;
    size_t head, size, capacity;
};

/* Only for a queue that is not empty. */
static inline uint8_t *byte_queue_front(const struct byte_queue *queue)
{
    return queue->block + queue->head;
}

/* Room for `extra` > 0 bytes at the back, which count once added to size; or NULL. */
uint8_t *byte_queue_reserve(struct byte_queue *queue, size_t extra);

/* Makes sure that the queue can hold this many bytes in all, and takes no more memory than that.
 * Also false if that would leave almost none, since libzmq aborts when it finds no memory. */
bool byte_queue_fit(struct byte_queue *queue, size_t size);

bool byte_queue_append(struct byte_queue *queue, const uint8_t *bytes, size_t size);
void byte_queue_drop(struct byte_queue *queue, size_t size);

/* Gives back memory that a past burst needed. */
void byte_queue_trim(struct byte_queue *queue);

void byte_queue_free(struct byte_queue *queue);

#endif
