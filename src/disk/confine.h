/* Keeps the names in an archive inside the folder that they are restored to or compared with. */
#ifndef DISK_CONFINE_H
#define DISK_CONFINE_H

#include "base/job.h"

/* Strips a leading '/' from the entry's path and a hard link's target, with a note unless *noted
 * is set. False, after a report, if the entry must be refused. */
bool confine(struct job *job, harc_entry *entry, bool *noted);

#endif
