/* The folder of an embedded store, and the files in it. */
#ifndef SERVER_STORE_SQLITE_FOLDER_H
#define SERVER_STORE_SQLITE_FOLDER_H

#include "server/store/driver.h"

#include <limits.h>

#define DATABASE_FILE "samplerd.db"
#define LOG_FILE DATABASE_FILE "-wal"

/* Twice the default: it halves a large write's system calls, and costs a small one little. */
#define PAGE_BYTES 8192

/* Locks the folder and sees that it holds a database of ours, creating both if need be. */
bool folder_claim(store *self, problem *why);

const char *folder_path(const store *self, const char *file, char out[static PATH_MAX]);

/* Returns -1 if there is no such file. */
int64_t folder_file_size(const store *self, const char *file);

bool errno_means_no_space(int error);

#endif
