/* What this process may use of the machine, its control group's limits included. */
#ifndef SERVER_BASE_MACHINE_H
#define SERVER_BASE_MACHINE_H

#include <stddef.h>

size_t machine_cpus(void);
size_t machine_memory(void);

/* The bytes of this process that are in memory now. */
size_t machine_resident(void);

/* Raises the limit on open files as far as allowed, and returns it. */
size_t machine_raise_file_limit(void);

#endif
