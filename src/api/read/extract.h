/* What extracting, testing and comparing share. */
#ifndef API_EXTRACT_H
#define API_EXTRACT_H

#include "api/read/transfer.h"

/* Makes a checked copy of the options. False if that failed the job. */
bool extract_take_options(struct job *job, harc_extract_options *own,
                          const harc_extract_options *given);

/* Feeds the flow's sink, finishes it and destroys it. A NULL sink is one that failed to open. */
void extract_run(struct reader_call *call, const harc_selection *selection, enum transfer_mode mode,
                 struct flow flow);

#endif
