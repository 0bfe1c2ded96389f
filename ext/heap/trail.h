/* A search of the heap, for people: from which root is each of some objects first reached?
 *
 * It goes breadth first, a slice at a time, while the program runs and collects. It only reads, and
 * calls none of the program's code. Its addresses lie in malloc memory and keep nothing alive, so
 * it asks libgc about each before following it. What the program moves meanwhile may be missed.
 *
 * One thread at a time may use a trail. The classes of call are those of heap/heap.h. */
#ifndef DGC_HEAP_TRAIL_H
#define DGC_HEAP_TRAIL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NO_ORIGIN (UINT32_MAX - 1)

struct trail;

/* Copies memory that may be protected, and gives the number of bytes that it could. */
typedef size_t safe_reader(uintptr_t start, void *buffer, size_t size);

/* [any] NULL if memory is short. If it is short later, the trail ends early. */
struct trail *trail_create(safe_reader *read_safely);
void trail_destroy(struct trail *trail);

/* [any] Both take the start of an object: one to look for, and one not to go through. */
void trail_seek(struct trail *trail, const void *object);
void trail_avoid(struct trail *trail, const void *object);

/* [any] Whether the word could point into the heap, and so is worth starting from. */
bool trail_may_follow(const void *word);

/* [any] Adds a root, which may be any word. `origin` is the caller's number for it. */
void trail_start_from(struct trail *trail, const void *word, uint32_t origin);

/* [mutator] Adds each uncollectable object that has not been reached, with the number that
 * origin_of(context, its size) gives. That may not call libgc. Takes a pass over the marks. */
void trail_start_from_uncollectables(struct trail *trail,
                                     uint32_t (*origin_of)(void *context, size_t size),
                                     void *context);

/* [any] Not every word is a pointer in an object of a custom kind, and some pointers are weak. So
 * the trail goes through such objects only after this call, which should follow all the roots. */
void trail_admit_custom_kinds(struct trail *trail);

/* [mutator] Holds the allocation lock for one slice. False if there was nothing left to follow. */
bool trail_advance(struct trail *trail);

/* [any] Whether all that is sought has been found, or memory has run out. */
bool trail_has_ended(const struct trail *trail);

/* [any] NO_ORIGIN if the object was not sought, or has not been found. */
uint32_t trail_origin_of(const struct trail *trail, const void *object);

#endif
