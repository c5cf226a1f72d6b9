/* The nearest name by edit distance, where swapping two neighbours is one edit. */
#include "text/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

enum { LONGEST = 40 };

static size_t distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t cost[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const size_t differ = tolower((uint8_t)a[i - 1]) != tolower((uint8_t)b[j - 1]);
            cost[i][j] = MIN(cost[i - 1][j - 1] + differ, MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = MIN(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a_length][b_length];
}

void suggestion_add(struct suggestion *suggestion, const char *name)
{
    const size_t used = strlen(suggestion->names);
    snprintf(suggestion->names + used, sizeof suggestion->names - used, "%s%s", used ? ", " : "",
             name);

    const size_t typed_length = strlen(suggestion->typed);
    const size_t length = strlen(name);
    if (typed_length > LONGEST || length > LONGEST)
        return;
    const bool begins = typed_length >= 3 && strncmp(name, suggestion->typed, typed_length) == 0;
    const size_t edits = begins ? 1 : distance(suggestion->typed, typed_length, name, length);
    if (edits > (typed_length + 2) / 3 || (suggestion->nearest && edits >= suggestion->distance))
        return;
    suggestion->nearest = name;
    suggestion->distance = edits;
    snprintf(suggestion->hint, sizeof suggestion->hint, " (did you mean '%s'?)", name);
}
