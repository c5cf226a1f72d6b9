/* Reads a date, or the number or date of a snapshot, from a command line. */
#ifndef CLI_ARGS_DATE_H
#define CLI_ARGS_DATE_H

#include <stdbool.h>
#include <stdint.h>

/* Which second is meant where the text names a day or a minute. */
enum date_rounding { DATE_EARLIEST, DATE_LATEST };

/* Takes "@SECONDS", a date such as 2026-03-31 with perhaps a time and a zone, or what `date -R`
 * prints. A date without a zone is local. False if the text is none of these. */
bool date_parse(const char *text, enum date_rounding rounding, int64_t *seconds);

enum snapshot_naming { SNAPSHOT_BY_NUMBER, SNAPSHOT_BY_TIME };

struct snapshot_choice {
    enum snapshot_naming naming;
    /* A number as harc_select_snapshot() takes it, or the last second that the date includes. */
    int64_t value;
};

/* Takes 3, -2, "last", "@SECONDS", or a date such as 2026-03-31 with perhaps a time and a zone. A
 * date without a zone is local. False if the text is none of these. */
bool snapshot_choice_parse(struct snapshot_choice *choice, const char *text);

#endif
