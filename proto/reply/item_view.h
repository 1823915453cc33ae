/* The items of a finite distribution, as replies read them. */
#ifndef PROTO_REPLY_ITEM_VIEW_H
#define PROTO_REPLY_ITEM_VIEW_H

#include "proto/base/labels.h"

typedef struct item_view {
    const smp_population *population;
    const labels *labels; /* or NULL */
    const strings *data;  /* JSON, or empty for null */
    span definition;      /* in its stored form; empty in one shot */
} item_view;

#endif
