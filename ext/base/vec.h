/* A growable array whose growth can fail. All zeroes is an empty one.
 * The macros evaluate the vector more than once, and growth moves the elements. */
#ifndef DGC_BASE_VEC_H
#define DGC_BASE_VEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/memory.h"

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are a type and a declared name */
#define VEC(type)                                                                                  \
    struct {                                                                                       \
        type *at;                                                                                  \
        uint32_t count, capacity;                                                                  \
    }

/* Declares `element` as a pointer to each element in turn. The body must not grow the vector. */
#define VEC_EACH(element, vec)                                                                     \
    for (__typeof__(&*(vec)->at) element = (vec)->at;                                              \
         element && element != (vec)->at + (vec)->count; element++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Makes room for `extra` more elements. False, with the vector unchanged, if there is none. */
#define vec_reserve(vec, extra)                                                                    \
    ((size_t)(extra) <= (vec)->capacity - (vec)->count ||                                          \
     ((vec)->at = vec_grow((vec)->at, &(vec)->capacity, (size_t)(vec)->count + (extra),            \
                           sizeof *(vec)->at),                                                     \
      (size_t)(extra) <= (vec)->capacity - (vec)->count))

#define vec_push(vec, ...) (vec_reserve(vec, 1) && ((vec)->at[(vec)->count++] = __VA_ARGS__, true))

/* &vec->at[index], for a caller that will test it against NULL: tells analysers that it is not. */
#define vec_element(vec, index) ((vec)->at ? (void)0 : __builtin_unreachable(), &(vec)->at[index])

/* Moves the last element into the gap. */
#define vec_swap_remove(vec, index) ((void)((vec)->at[index] = (vec)->at[--(vec)->count]))

/* Gives back the memory of a vector that has become much smaller. Room that was reserved goes. */
#define vec_trim(vec)                                                                              \
    ((void)((vec)->at = vec_shrink((vec)->at, &(vec)->capacity, (vec)->count, sizeof *(vec)->at)))

#define vec_free(vec)                                                                              \
    (mem_free((vec)->at), (vec)->at = NULL, (void)((vec)->count = (vec)->capacity = 0))

typedef VEC(uint32_t) u32_vec;
typedef VEC(uint64_t) u64_vec;

/* Each returns the new block, or the old one with *capacity unchanged. */
void *vec_grow(void *block, uint32_t *capacity, size_t needed, size_t element_size);
void *vec_shrink(void *block, uint32_t *capacity, size_t count, size_t element_size);

#endif
