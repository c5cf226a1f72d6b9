/* Gives content to hard links whose targets were not selected, by reading the archive again. */
#ifndef API_UNSELECTED_LINK_TARGETS_H
#define API_UNSELECTED_LINK_TARGETS_H

#include "api/read/reader.h"
#include "pipeline/select.h"

void read_unselected_link_targets(struct selector *selector, struct reader_call *call,
                                  const struct flow *flow);

#endif
