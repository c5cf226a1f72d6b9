/* Parses dates in the forms of ISO 8601 and of mail, and snapshots by number or date. Forms such as
 * 01/02/2026 are refused, since they mean different days in different countries. */
#include "cli/args/date.h"

#include "cli/output/units.h"

#include <string.h>
#include <time.h>

/* If the text goes on with one of `leads` and then `digits` digits, it steps past them. */
static bool take_field(const char **text, const char *leads, size_t digits, int *number)
{
    const char *at = *text;
    if (*leads) {
        if (!*at || !strchr(leads, *at))
            return false;
        at++;
    }
    if (strspn(at, "0123456789") < digits)
        return false;
    *number = 0;
    for (size_t i = 0; i < digits; i++)
        *number = *number * 10 + (at[i] - '0');
    *text = at + digits;
    return true;
}

/* What the text leaves out of the time stays as it is. */
static bool take_date_and_time(const char **text, struct tm *when)
{
    const char *after_mail_form = strptime(*text, "%a, %d %b %Y %T", when);
    if (after_mail_form) {
        *text = after_mail_form;
        return true;
    }
    int year;
    int month;
    if (!take_field(text, "", 4, &year))
        return false;
    if (!take_field(text, "-", 2, &month))
        return false;
    if (!take_field(text, "-", 2, &when->tm_mday))
        return false;
    when->tm_year = year - 1900;
    when->tm_mon = month - 1;
    if (!take_field(text, "T _", 2, &when->tm_hour))
        return true;
    if (!take_field(text, ":", 2, &when->tm_min))
        return false;
    take_field(text, ":", 2, &when->tm_sec);
    return true;
}

/* timegm() moves 30 February into March, which shows that there is no such day. */
static bool exists(struct tm when)
{
    const struct tm typed = when;
    timegm(&when);
    return when.tm_mon == typed.tm_mon && when.tm_mday == typed.tm_mday &&
           when.tm_hour == typed.tm_hour && when.tm_min == typed.tm_min;
}

/* "Z", "+01", "+0100" or "-05:30", as seconds east of UTC. */
static bool parse_zone(const char *text, int *offset)
{
    *offset = 0;
    text += *text == ' ';
    if (strcmp(text, "Z") == 0 || strcmp(text, "UTC") == 0)
        return true;
    const int sign = *text == '-' ? -1 : 1;
    int hours;
    int minutes = 0;
    if (!take_field(&text, "+-", 2, &hours))
        return false;
    if (*text && !take_field(&text, *text == ':' ? ":" : "", 2, &minutes))
        return false;
    *offset = sign * (hours * 3600 + minutes * 60);
    return !*text && hours < 24 && minutes < 60;
}

bool date_parse(const char *text, enum date_rounding rounding, int64_t *seconds)
{
    if (*text == '@')
        return parse_integer(text + 1, seconds);
    struct tm when = {.tm_isdst = -1};
    if (rounding == DATE_LATEST)
        when = (struct tm){.tm_hour = 23, .tm_min = 59, .tm_sec = 59, .tm_isdst = -1};
    /* Recipes for reproducible archives have "UTC 2020-01-01". */
    const bool begins_with_zone = strncmp(text, "UTC ", strlen("UTC ")) == 0;
    if (begins_with_zone)
        text += strlen("UTC ");
    if (!take_date_and_time(&text, &when))
        return false;
    if (!exists(when))
        return false;
    if (!*text) {
        *seconds = begins_with_zone ? timegm(&when) : mktime(&when);
        return true;
    }
    int offset;
    if (begins_with_zone || !parse_zone(text, &offset))
        return false;
    *seconds = (int64_t)timegm(&when) - offset;
    return true;
}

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
