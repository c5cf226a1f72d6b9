/* Sizes, counts, times and modes as people write them. */
#include "cli/output/units.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

static const char prefixes[] = "KMGTPE";

struct short_text size_text(double bytes)
{
    static const char *const units[] = {"B", "kB", "MB", "GB", "TB", "PB", "EB"};
    size_t unit = 0;
    for (; bytes >= 999.5 && unit + 1 < sizeof units / sizeof *units; unit++)
        bytes /= 1000;
    const int decimals = unit == 0 || bytes >= 99.95 ? 0 : bytes >= 9.995 ? 1 : 2;
    struct short_text result;
    snprintf(result.text, sizeof result.text, "%.*f %s", decimals, bytes, units[unit]);
    return result;
}

struct short_text count_text(uint64_t count)
{
    char digits[24];
    const int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    struct short_text result = {""};
    char *out = result.text;
    for (int at = 0; at < length; at++) {
        if (at && (length - at) % 3 == 0)
            *out++ = ',';
        *out++ = digits[at];
    }
    return result;
}

struct short_text quantity_text(uint64_t count, const char *one, const char *many)
{
    struct short_text result = count_text(count);
    const size_t length = strlen(result.text);
    snprintf(result.text + length, sizeof result.text - length, " %s", count == 1 ? one : many);
    return result;
}

struct short_text clock_text(double seconds)
{
    enum { MOST = 1000 * 3600 - 1 };
    const unsigned whole = seconds < MOST ? (unsigned)(seconds + 0.5) : MOST;
    struct short_text result;
    if (whole < 3600)
        snprintf(result.text, sizeof result.text, "%u:%02u", whole / 60, whole % 60);
    else
        snprintf(result.text, sizeof result.text, "%u:%02u:%02u", whole / 3600, whole / 60 % 60,
                 whole % 60);
    return result;
}

struct short_text time_text(int64_t seconds, bool with_seconds, bool in_utc)
{
    const time_t when = (time_t)seconds;
    struct tm parts;
    struct short_text result;
    if ((in_utc ? gmtime_r : localtime_r)(&when, &parts))
        strftime(result.text, sizeof result.text, with_seconds ? "%F %T" : "%F %H:%M", &parts);
    else
        snprintf(result.text, sizeof result.text, "@%" PRId64, seconds);
    return result;
}

struct short_text percent_text(uint64_t part, uint64_t whole)
{
    struct short_text result = {"-"};
    if (whole)
        snprintf(result.text, sizeof result.text, "%.1f%%", 100 * (double)part / (double)whole);
    return result;
}

struct short_text shrunk_text(uint64_t after, uint64_t before)
{
    struct short_text result = size_text((double)after);
    const size_t length = strlen(result.text);
    if (after < before)
        snprintf(result.text + length, sizeof result.text - length, " (%.6s)",
                 percent_text(after, before).text);
    return result;
}

/* 0 if it is no unit. */
static uint64_t unit_size(const char *unit)
{
    if (!*unit || strcasecmp(unit, "B") == 0)
        return 1;
    const char *prefix = strchr(prefixes, toupper((uint8_t)*unit));
    const bool decimal = strcasecmp(unit + 1, "B") == 0;
    if (!prefix || !(decimal || !unit[1] || strcasecmp(unit + 1, "iB") == 0))
        return 0;
    uint64_t size = 1;
    for (const char *at = prefixes; at <= prefix; at++)
        size *= decimal ? 1000 : 1024;
    return size;
}

bool parse_size(const char *text, uint64_t *size)
{
    if (!isdigit((uint8_t)*text))
        return false;
    uint64_t digits = 0;
    long double scale = 1;
    bool in_fraction = false;
    for (; isdigit((uint8_t)*text) || (*text == '.' && !in_fraction); text++) {
        if (*text == '.') {
            in_fraction = true;
            continue;
        }
        if (digits > (UINT64_MAX - 9) / 10)
            return false;
        digits = digits * 10 + (uint64_t)(*text - '0');
        scale *= in_fraction ? 10 : 1;
    }
    const uint64_t unit = unit_size(text + (*text == ' '));
    const long double bytes = (long double)digits * (long double)unit / scale;
    /* "1.000" is a thousand to some people. */
    if (unit == 0 || (in_fraction && unit == 1) || bytes >= 0x1p64L)
        return false;
    *size = (uint64_t)bytes;
    return true;
}

bool parse_integer(const char *text, int64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoll(text, &end, 10);
    return isdigit((uint8_t)text[*text == '-']) && !*end && !errno;
}

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

struct short_text mode_text(const harc_entry *entry)
{
    static const char letters[] = {
        [HARC_FILE] = '-',        [HARC_DIRECTORY] = 'd', [HARC_SYMLINK] = 'l',
        [HARC_HARDLINK] = 'h',    [HARC_FIFO] = 'p',      [HARC_CHAR_DEVICE] = 'c',
        [HARC_BLOCK_DEVICE] = 'b'};
    struct short_text mode = {"?rwxrwxrwx"};
    mode.text[0] = letters[entry->type];
    for (unsigned bit = 0; bit < 9; bit++)
        if (!(entry->mode & 0400U >> bit))
            mode.text[1 + bit] = '-';
    for (unsigned who = 0; who < 3; who++) {
        char *execute = &mode.text[3 + 3 * who];
        if (entry->mode & 04000U >> who)
            *execute = (*execute == 'x' ? "sst" : "SST")[who];
    }
    return mode;
}
