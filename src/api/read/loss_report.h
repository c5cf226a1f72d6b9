/* Reports what a check of many snapshots finds: a line for each file, with its snapshots as ranges,
 * and each damage to the archive once. */
#ifndef API_LOSS_REPORT_H
#define API_LOSS_REPORT_H

#include "api/read/reader.h"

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

/* With more than one snapshot, it takes the problems of the reader's job from now on. */
void loss_report_begin(struct loss_report *report, struct job *job, const harc_reader *reader,
                       size_t snapshots);

/* The snapshots come oldest first. */
void loss_report_turn_to(struct loss_report *report, uint64_t snapshot);

void loss_report_end(struct loss_report *report);

#endif
