/* Reads a date from a command line. */
#ifndef CLI_ARGS_DATE_H
#define CLI_ARGS_DATE_H

#include <stdbool.h>
#include <stdint.h>

/* Which second is meant where the text names a day or a minute. */
enum date_rounding { DATE_EARLIEST, DATE_LATEST };

/* Takes "@SECONDS", a date such as 2026-03-31 with perhaps a time and a zone, or what `date -R`
 * prints. A date without a zone is local. False if the text is none of these. */
bool date_parse(const char *text, enum date_rounding rounding, int64_t *seconds);

#endif
