/* Passes the selected entries of an archive to a sink. */
#ifndef API_TRANSFER_H
#define API_TRANSFER_H

#include "api/read/reader.h"

enum transfer_mode {
    TRANSFER_ENTRIES, /* No content. */
    TRANSFER_CONTENT,
    TRANSFER_COMPARE, /* Content, and a pattern that matches a withdrawn entry counts as found. */
    TRANSFER_COMPARE_GLOBS, /* The same, and the flow's preview sees every entry. */
    TRANSFER_EXACT          /* Content, and the patterns are paths of single entries. */
};

/* `flow` has the sink, which this does not finish. */
void transfer(struct reader_call *call, const harc_selection *selection, enum transfer_mode mode,
              struct flow flow);

#endif
