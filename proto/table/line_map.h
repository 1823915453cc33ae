/* Which line of a file each item came from, for error messages. */
#ifndef PROTO_TABLE_LINE_MAP_H
#define PROTO_TABLE_LINE_MAP_H

#include "proto/base/buffer.h"

/* A line map is a buffer of these. From item `index` on, each item is on the line after the one
 * before it. */
typedef struct line_run {
    size_t index, line;
} line_run;

/* The line, from 1, that item `index` came from; or 0 if the map is empty. */
static inline size_t line_map_find(const buffer *map, size_t index)
{
    const line_run *runs = (const line_run *)map->data;
    for (size_t run = map->size / sizeof *runs; run-- > 0;) {
        if (runs[run].index <= index) return runs[run].line + (index - runs[run].index);
    }
    return 0;
}

#endif
