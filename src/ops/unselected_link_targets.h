/* Gives content to hard links whose targets were not selected, by reading the archive again. */
#ifndef OPS_UNSELECTED_LINK_TARGETS_H
#define OPS_UNSELECTED_LINK_TARGETS_H

#include "ops/reader.h"
#include "ops/select.h"

void read_unselected_link_targets(struct selector *selector, harc_reader *reader,
                                  const struct flow *flow);

#endif
