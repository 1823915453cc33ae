#include "server/base/log.h"

#include "proto/json/print.h"
#include "server/base/clock.h"

#include <stdarg.h>
#include <stdio.h>

#define MAX_MESSAGE 900

static log_format line_format;

void log_set_format(log_format chosen)
{
    line_format = chosen;
}

static char *print_as_text(char *out, const char *level, const char *message)
{
    out = print_time(out, clock_wall_ms());
    out += sprintf(out, " %s ", level);
    for (const unsigned char *c = (const unsigned char *)message; *c; c++) {
        if (*c < ' ' || *c == 0x7F) {
            out += sprintf(out, "\\x%02x", *c);
        } else {
            *out++ = (char)*c;
        }
    }
    return out;
}

static char *print_as_json(char *out, const char *level, const char *message, const char *members)
{
    out = print_time(stpcpy(out, "{\"time\":\""), clock_wall_ms());
    out += sprintf(out, "\",\"level\":\"%s\",\"message\":", level);
    out = json_string_write(out, message, strlen(message));
    return stpcpy(stpcpy(out, members), "}");
}

void log_line(const char *level, const char *members, const char *format, ...)
{
    char message[MAX_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    char line[JSON_STRING_SIZE(MAX_MESSAGE) + MAX_LOG_MEMBERS + 128];
    char *end = line_format == LOG_JSON ? print_as_json(line, level, message, members)
                                        : print_as_text(line, level, message);
    *end++ = '\n';
    fwrite(line, 1, (size_t)(end - line), stderr);
}
