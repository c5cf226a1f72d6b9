/* Finds a record in a pax extended header. Each is "LENGTH KEY=VALUE\n". */
#include "formats/foreign/pax.h"

#include <string.h>

enum { TYPE_AT = 156 };

bool pax_is_extended(const uint8_t *header, size_t size)
{
    return size > TAR_BLOCK && header[TYPE_AT] == 'x';
}

size_t pax_find_mtime(const uint8_t *header, size_t size, const char *text)
{
    static const char key[] = " mtime=";
    if (!pax_is_extended(header, size))
        return 0;
    for (size_t record = TAR_BLOCK; record < size;) {
        size_t length = 0;
        size_t at = record;
        for (; at < size && length < size && header[at] >= '0' && header[at] <= '9'; at++)
            length = length * 10 + (size_t)(header[at] - '0');
        const size_t value = at + strlen(key);
        if (length == 0 || value + strlen(text) > size)
            return 0;
        if (memcmp(header + at, key, strlen(key)) == 0)
            return memcmp(header + value, text, strlen(text)) == 0 ? value : 0;
        record += length;
    }
    return 0;
}
