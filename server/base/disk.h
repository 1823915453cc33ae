#ifndef SERVER_BASE_DISK_H
#define SERVER_BASE_DISK_H

#include <stdbool.h>

/* Makes a file, or the names in a folder, survive a power cut. Sets errno on failure. */
bool disk_sync(const char *path);

#endif
