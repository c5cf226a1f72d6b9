/* Lists the frames of a damaged archive of version 2, so that they can be read wherever they lie.
 */
#ifndef HARC_SURVEY_H
#define HARC_SURVEY_H

#include "formats/harc/frame/archive.h"

/* Fills `archive->found`, unless that has been done, and reports bytes that were dropped or added.
 * No other thread may be reading. False if the job failed. */
bool archive_survey(struct archive *archive, struct job *job);

#endif
