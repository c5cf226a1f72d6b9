/* Builds and reads the rules that say what a walk left out. */
#include "base/omissions.h"

#include <string.h>

const struct omissions ALL_OMITTED = {(const char[]){OMITS_ALL, '\0'}, 2};
const struct omissions UNKNOWN_OMITTED = {(const char[]){OMITS_UNKNOWN, '\0'}, 2};

void omissions_add(struct buffer *rules, enum omission_kind kind, const char *text)
{
    const char letter = (char)kind;
    buffer_append(rules, &letter, 1);
    buffer_append(rules, text, strlen(text) + 1);
}

static bool holds(struct omissions all, struct omissions some)
{
    for (const char *rule = NULL; omissions_next(all, &rule);)
        if ((size_t)(all.rules + all.size - rule) >= some.size &&
            memcmp(rule, some.rules, some.size) == 0)
            return true;
    return false;
}

bool omissions_widen(struct omissions *omissions, struct omissions more, struct buffer *room)
{
    if (omissions->size + more.size > MAX_OMISSIONS_SIZE && !holds(*omissions, more))
        more = UNKNOWN_OMITTED;
    if (more.size == 0 || holds(*omissions, more))
        return true;
    buffer_clear(room);
    buffer_append(room, omissions->rules, omissions->size);
    buffer_append(room, more.rules, more.size);
    *omissions = omissions_in(room);
    return !room->failed;
}

struct omissions omissions_in(const struct buffer *rules)
{
    return (struct omissions){buffer_text(rules), rules->size};
}

bool omissions_next(struct omissions omissions, const char **rule)
{
    *rule = *rule ? *rule + strlen(*rule) + 1 : omissions.rules;
    return *rule && *rule < omissions.rules + omissions.size;
}
