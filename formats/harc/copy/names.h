/* Decides which entries a merge keeps where names repeat, and gives them their new numbers.
 *
 * The later of two entries with one name wins. A later input also replaces a folder's contents by
 * something that is no folder, and the reverse. A file that loses its name lives on under that of
 * its first hard link that stays. A folder keeps its first place, ahead of all its contents. */
#ifndef HARC_MERGE_NAMES_H
#define HARC_MERGE_NAMES_H

#include "formats/harc/copy/input.h"

/* Zeroed, it keeps every entry as it is. */
struct names {
    struct buffer entries; /* Those of all inputs, in order. */
    struct arena arena;
    uint64_t dropped;
    bool drops_content;
};

/* Reads the headers of all inputs. False if the job failed. */
bool names_resolve(struct names *names, struct job *job, const struct merge_input *inputs,
                   size_t count);

enum fate {
    FATE_DROPPED,
    FATE_RENUMBERED,
    FATE_REWRITTEN /* Its name, its link's text or its metadata has changed too. */
};

/* Makes a record of the input, and its item, into those of the merged archive. They may then point
 * into `names`. Any thread may call it. */
enum fate names_apply(const struct names *names, const struct merge_input *input,
                      struct record *record, struct item *item);

void names_free(struct names *names);

#endif
