/* A compressed file that holds no archive, such as dump.sql.gz, read as an archive of one member.
 */
#ifndef FOREIGN_READ_LONE_H
#define FOREIGN_READ_LONE_H

#include "formats/foreign/read/common/reader.h"

bool is_lone_file(struct reader *reader);

/* False if the job failed, or if the compressed data is damaged from its start. */
bool lone_reader_open(struct reader *reader);

#endif
