/* Gives content to hard links whose targets were not selected, by reading the archive again. */
#ifndef OPS_ORPHANS_H
#define OPS_ORPHANS_H

#include "ops/reader.h"
#include "ops/select.h"

void orphans_adopt(struct selector *selector, harc_reader *reader, const struct flow *flow);

#endif
