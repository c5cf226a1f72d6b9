/* Finds the snapshot that a word of the command line names. */
#ifndef CLI_JOB_FIND_SNAPSHOT_H
#define CLI_JOB_FIND_SNAPSHOT_H

#include <harc/harc.h>

/* Sets `number` as harc_select_snapshot() takes it. Only a date makes it read the archive, which is
 * the operand `archive`. On failure the cause has been told. */
harc_status find_snapshot(harc_reader *reader, const char *archive, const char *word,
                          int64_t *number);

#endif
