/* Intrusive circular lists. A link is the first member of its element, so the one converts to the
 * other, and a link into the collected heap is a base pointer. A zeroed link is in no list. */
#ifndef DGC_RUNTIME_LIST_H
#define DGC_RUNTIME_LIST_H

#include <stdbool.h>
#include <stddef.h>

struct link {
    struct link *next, *previous;
};

#define EMPTY_LIST(list)                                                                           \
    {                                                                                              \
        &(list), &(list)                                                                           \
    }

static inline void list_init(struct link *list)
{
    list->next = list->previous = list;
}

/* The element after `link`, or NULL at the end. */
static inline void *list_next(const struct link *list, const struct link *link)
{
    return link->next == list ? NULL : link->next;
}

static inline void *list_first(const struct link *list)
{
    return list_next(list, list);
}

/* Accepts a link that is in no list. */
static inline void list_remove(struct link *link)
{
    if (!link->next)
        return;
    link->previous->next = link->next;
    link->next->previous = link->previous;
    *link = (struct link){0};
}

/* Takes the first element out, or gives NULL. */
static inline void *list_pop(struct link *list)
{
    struct link *first = list_first(list);
    if (first) {
        list->next = first->next;
        first->next->previous = list;
        *first = (struct link){0};
    }
    return first;
}

/* Moves the link here from any list that it is in. */
static inline void list_append(struct link *list, struct link *link)
{
    list_remove(link);
    *link = (struct link){.next = list, .previous = list->previous};
    list->previous->next = link;
    list->previous = link;
}

#endif
