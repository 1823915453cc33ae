#include "server/base/log.h"

#include "proto/json/print.h"
#include "server/base/clock.h"

#include <stdarg.h>
#include <stdio.h>

void log_line(const char *level, const char *format, ...)
{
    char text[900];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    char line[4 * sizeof text + 64];
    char *end = print_time(line, clock_wall_ms());
    end += sprintf(end, " %s ", level);
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c < ' ' || *c == 0x7F) {
            end += sprintf(end, "\\x%02x", *c);
        } else {
            *end++ = (char)*c;
        }
    }
    *end++ = '\n';
    fwrite(line, 1, (size_t)(end - line), stderr);
}
