/* Reports what a check of many snapshots finds: a line for each file, with its snapshots as ranges,
 * and each damage to the archive once. */
#ifndef HARC_LOSS_REPORT_H
#define HARC_LOSS_REPORT_H

#include "base/arena.h"
#include "base/buffer.h"
#include "base/job.h"

struct loss_report {
    struct problem_gatherer gatherer;
    struct job *job;
    const char *archive_name;
    uint64_t snapshot;
    uint64_t snapshot_before;
    struct table places; /* In `losses`, from 1, by path and text. */
    struct buffer losses;
    struct buffer key;
    struct arena arena;
};

/* With more than one snapshot, it takes the problems of the job from now on. */
void loss_report_begin(struct loss_report *report, struct job *job, const char *archive_name,
                       size_t snapshots);

/* The snapshots come oldest first. */
void loss_report_turn_to(struct loss_report *report, uint64_t snapshot);

void loss_report_end(struct loss_report *report);

#endif
