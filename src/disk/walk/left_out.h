/* Writes down what a walk is going to leave out, as rules for the names in the archive. */
#ifndef DISK_WALK_LEFT_OUT_H
#define DISK_WALK_LEFT_OUT_H

#include "disk/walk/operands.h"

/* Fills the plan's `omissions`. False if the job failed. */
bool describe_omissions(struct job *job, const struct walk_plan *plan,
                        const struct operands *operands);

#endif
