/* Reads the value of --shard. */
#include "cli/args/shard.h"

#include "cli/output/message.h"

#include <harc/harc.h>
#include <stdlib.h>
#include <string.h>

/* Reads digits that are followed by `end`, and returns what follows that, or NULL. */
static const char *read_number(const char *text, char end, unsigned long *number)
{
    const size_t digits = strspn(text, "0123456789");
    if (digits == 0 || text[digits] != end)
        return NULL;
    *number = strtoul(text, NULL, 10);
    return text + digits + 1;
}

bool args_shard(const struct args *args, uint32_t *index, uint32_t *count)
{
    const char *text = args_value(args, "shard");
    if (!text)
        return true;
    if (!args_once(args, "shard"))
        return false;
    unsigned long part = 0;
    unsigned long whole = 0;
    const char *rest = read_number(text, '/', &part);
    if (!rest || !read_number(rest, '\0', &whole) || whole == 0 || whole > HARC_MAX_SHARDS) {
        say(NULL, "--shard needs I/N, such as 0/4, with N from 1 to %u, not '%s'", HARC_MAX_SHARDS,
            text);
        return false;
    }
    if (part >= whole) {
        say(NULL, "--shard %s: shards count from 0, so the last is %lu/%lu", text, whole - 1,
            whole);
        return false;
    }
    *index = (uint32_t)part;
    *count = (uint32_t)whole;
    return true;
}
