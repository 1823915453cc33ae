#include "proto/reply/problem.h"

#include "proto/json/print.h"

#include <stdio.h>
#include <string.h>

size_t problem_write(const problem *why, char out[static PROBLEM_JSON_SIZE])
{
    char *end = out;
    end += sprintf(end, "{\"status\":%u,\"title\":\"%s\",\"code\":\"%s\",\"detail\":",
                   problem_status(why->code), problem_title(why->code), problem_name(why->code));
    end = json_string_write(end, why->detail, strlen(why->detail));
    if (why->pointer[0]) {
        end = stpcpy(end, ",\"pointer\":");
        end = json_string_write(end, why->pointer, strlen(why->pointer));
    }
    if (why->line) end += sprintf(end, ",\"line\":%zu", why->line);
    return (size_t)(stpcpy(end, "}\n") - out);
}
