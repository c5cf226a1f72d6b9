/* Writes a damaged container out as it once was, where its parity heals all of it. */
#ifndef API_ORIGINAL_H
#define API_ORIGINAL_H

#include "api/read/reader.h"

/* Whether the options leave everything about the new archive's bytes open. */
bool options_allow_exact_copy(const harc_write_options *options);

/* False, with nothing written, if the archive is not such a one. The output's job gets the
 * messages, and may fail either way. It copies a pipe to a temporary file. */
bool original_write(harc_reader *reader, struct output *output);

#endif
