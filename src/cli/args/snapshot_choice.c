/* Parses the number or the date of a snapshot. */
#include "cli/args/snapshot_choice.h"

#include "cli/args/date.h"
#include "cli/output/units.h"

#include <string.h>

bool snapshot_choice_parse(struct snapshot_choice *choice, const char *text)
{
    choice->naming = SNAPSHOT_BY_NUMBER;
    if (strcmp(text, "last") == 0 || strcmp(text, "latest") == 0) {
        choice->value = -1;
        return true;
    }
    if (parse_integer(text, &choice->value))
        return choice->value != 0;
    choice->naming = SNAPSHOT_BY_TIME;
    return date_parse(text, DATE_LATEST, &choice->value);
}
