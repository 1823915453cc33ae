/* The export and import commands. A file named NULL or "-" is the standard output or input. */
#ifndef SERVER_BACKUP_H
#define SERVER_BACKUP_H

#include "server/settings/settings.h"
#include "server/store/store.h"

bool backup_export(store_options options, const char *path, problem *why);
bool backup_import(store_options options, const invocation *asked, problem *why);

#endif
