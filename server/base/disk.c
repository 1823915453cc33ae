#include "server/base/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

bool disk_sync(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) return false;
    bool ok = fsync(descriptor) == 0 || errno == EINVAL;
    close(descriptor);
    return ok;
}
