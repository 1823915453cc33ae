/* The items of a finite distribution, as replies read them. */
#ifndef PROTO_MODEL_ITEMS_H
#define PROTO_MODEL_ITEMS_H

#include "proto/model/labels.h"

typedef struct item_view {
    const smp_population *population;
    const labels *labels; /* or NULL */
    const strings *data;  /* JSON, or empty for null */
    span definition;      /* in its stored form; empty in one shot */
} item_view;

#endif
