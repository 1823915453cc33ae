#ifndef SERVER_BASE_ENTROPY_H
#define SERVER_BASE_ENTROPY_H

#include <stdint.h>

/* 64 bits from the kernel, for fresh seeds and revision tags. */
uint64_t entropy_next(void);

#endif
