#include "proto/json/pointer.h"

#include "proto/base/size.h"

#include <stdio.h>

void pointer_prepend(problem *why, span key)
{
    if (why->code == PROBLEM_OUT_OF_SPACE) return;
    char inner[sizeof why->pointer];
    char step[sizeof why->pointer];
    memcpy(inner, why->pointer, sizeof inner);
    snprintf(step, sizeof step, "%.*s", (int)size_min(key.size, sizeof step), key.text);
    why->pointer[0] = '\0';
    problem_enter(why, step);

    /* A step that is cut short would point at something else, so stop at its parent instead. */
    size_t used = strlen(why->pointer);
    if (strlen(step) < key.size || used + 2 >= sizeof why->pointer) {
        why->pointer[0] = '\0';
    } else if (used + strlen(inner) < sizeof why->pointer) {
        memcpy(why->pointer + used, inner, strlen(inner) + 1);
    }
}

void pointer_prepend_index(problem *why, size_t index)
{
    char key[24];
    snprintf(key, sizeof key, "%zu", index);
    pointer_prepend(why, span_of(key));
}
