/* Decides which entries a merge keeps where names repeat.
 *
 * The later of two entries with one name wins. A later input also replaces a folder's contents by
 * something that is no folder, and the reverse. A folder keeps its first place, ahead of all its
 * contents, and gets its last metadata. */
#ifndef HARC_NAMES_H
#define HARC_NAMES_H

#include "formats/harc/copy/carry.h"

/* Zeroed, it has seen no input. Each table gives the serial of an entry for a path: its input's
 * place and its number in one, so that later entries have greater ones. */
struct names {
    struct job *job;
    size_t input; /* The place of the one whose entries are being shown. */
    struct table last_named;
    struct table last_beneath;
    struct table last_non_folder;    /* Of those that hold the name at the end of their input. */
    struct table earlier_non_folder; /* The same, before that one's input. */
    struct table first_folder;
    struct table last_folder; /* If there are several: a pointer to its harc_entry instead. */
    struct arena arena;
    struct arena scratch;
    bool has_hard_links;
};

/* Takes each whole entry of each input, in order. False if the job failed. */
bool names_add(struct names *names, const struct item *item);

/* For a copier, with the names as its context, once all are added. */
enum entry_fate names_fate_of(void *context, const struct item *item);
void names_edit(void *context, struct item *item);

void names_free(struct names *names);

#endif
