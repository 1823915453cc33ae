#include "proto/encode/print.h"

#include <stdio.h>
#include <time.h>
#include <uuid.h>

char *print_long(char *out, uint64_t value)
{
    uint64_t upper = value / TEN_TO_THE_8;
    if (upper < TEN_TO_THE_8) {
        out = print_short(out, (uint32_t)upper);
    } else {
        out = print_short(out, (uint32_t)(upper / TEN_TO_THE_8));
        out = print_digits(out, eight_digits((uint32_t)(upper % TEN_TO_THE_8)), 0);
    }
    return print_digits(out, eight_digits((uint32_t)(value % TEN_TO_THE_8)), 0);
}

char *print_time(char *out, int64_t ms)
{
    time_t seconds = ms / 1000;
    struct tm parts;
    gmtime_r(&seconds, &parts);
    out += strftime(out, PRINT_TIME_SIZE - sizeof ".000Z", "%Y-%m-%dT%H:%M:%S", &parts);
    return out + sprintf(out, ".%03uZ", (unsigned)((uint64_t)ms % 1000));
}

char *print_ident(char *out, const ident *id)
{
    uuid_unparse_lower(id->bytes, out);
    return out + PRINT_IDENT_SIZE - 1;
}
