/* Passes the selected entries of an archive to a sink. */
#ifndef API_TRANSFER_H
#define API_TRANSFER_H

#include "api/read/reader.h"
#include "pipeline/select.h"

enum transfer_mode {
    TRANSFER_ENTRIES, /* No content. */
    TRANSFER_CONTENT,
    TRANSFER_COMPARE, /* Content, and a pattern that matches a withdrawn entry counts as found. */
    TRANSFER_COMPARE_GLOBS, /* The same, and the flow's preview sees every entry. */
    TRANSFER_MIRROR,        /* The same, and the entries have their omissions. */
    TRANSFER_AGAIN,         /* Content. An earlier transfer has reported on the selection. */
    TRANSFER_EXACT          /* Content, and the patterns are paths of single entries. */
};

/* `flow` has the sink, which this does not finish. */
void transfer(struct reader_call *call, const harc_selection *selection, enum transfer_mode mode,
              struct flow flow);

/* Makes a checked copy of the options. False if that failed the job. */
bool extract_take_options(struct job *job, harc_extract_options *own,
                          const harc_extract_options *given);

/* Feeds the flow's sink, finishes it and destroys it. A NULL sink is one that failed to open. */
void extract_run(struct reader_call *call, const harc_selection *selection, enum transfer_mode mode,
                 struct flow flow);

/* Does the work of harc_compare() with options that have been taken. `mirror` may be NULL. */
struct mirror;
void compare_run(struct reader_call *call, const harc_selection *selection,
                 const harc_extract_options *options, struct mirror *mirror);

/* The same for harc_extract() with HARC_EXTRACT_MIRROR. */
void mirror_run(struct reader_call *call, const harc_selection *selection,
                harc_extract_options options);

/* Gives content to hard links whose targets were not selected, by reading the archive again. */
void read_unselected_link_targets(struct selector *selector, struct reader_call *call,
                                  const struct flow *flow);

#endif
