#include "proto/base/warnings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void warnings_add(buffer *warnings, const char *format, ...)
{
    char sentence[MAX_WARNING_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    buffer_append(warnings, sentence, strlen(sentence) + 1);
}
