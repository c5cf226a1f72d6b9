/* Sizes, counts, times and modes as people write them. */
#ifndef CLI_OUTPUT_UNITS_H
#define CLI_OUTPUT_UNITS_H

#include <harc/harc.h>
#include <stdbool.h>
#include <stdint.h>

struct short_text {
    char text[40];
};

/* "512 B", "1.31 GB": three digits, in powers of 1000. */
struct short_text size_text(double bytes);

/* "83,752". */
struct short_text count_text(uint64_t count);

/* "1 entry", "83,752 entries". */
struct short_text quantity_text(uint64_t count, const char *one, const char *many);

/* "0:07", "1:02:03". */
struct short_text clock_text(double seconds);

/* "2026-03-31 18:00", perhaps with seconds, or else "@SECONDS". */
struct short_text time_text(int64_t seconds, bool with_seconds, bool in_utc);

/* "15.3%", or "-" if `whole` is 0. */
struct short_text percent_text(uint64_t part, uint64_t whole);

/* "1.31 GB (15.3%)", or just the size if it is not below `before`. */
struct short_text shrunk_text(uint64_t after, uint64_t before);

/* "4096", "1.5G". As in coreutils, K and KiB are 1024 and KB is 1000. */
bool parse_size(const char *text, uint64_t *size);

/* A whole number in decimal, with perhaps a minus sign and nothing else. */
bool parse_integer(const char *text, int64_t *number);

/* From a fixed moment, on a clock that never jumps. */
double seconds_now(void);

/* "drwxr-xr-x". A hard link has an 'h'. */
struct short_text mode_text(const harc_entry *entry);

#endif
