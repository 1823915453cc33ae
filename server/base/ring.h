/* A circular, doubly linked list whose links are embedded in its items. The list itself is one more
 * link, and a link in no list is a ring of one. */
#ifndef SERVER_BASE_RING_H
#define SERVER_BASE_RING_H

#include <stdbool.h>

typedef struct ring {
    struct ring *previous, *next;
} ring;

static inline void ring_init(ring *link)
{
    link->previous = link->next = link;
}

static inline bool ring_is_empty(const ring *list)
{
    return list->next == list;
}

static inline void ring_remove(ring *link)
{
    link->previous->next = link->next;
    link->next->previous = link->previous;
    ring_init(link);
}

static inline void ring_append(ring *list, ring *link)
{
    link->previous = list->previous;
    link->next = list;
    list->previous->next = link;
    list->previous = link;
}

/* The body may remove `link`. */
#define RING_FOR_EACH(link, list)                                                                  \
    for (ring * (link) = (list)->next, *following = (link)->next; (link) != (list);                \
         (link) = following, following = (link)->next)

#endif
