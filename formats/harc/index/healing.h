/* What a reader does with an archive's parity, and says about it. */
#ifndef HARC_HEALING_H
#define HARC_HEALING_H

#include "formats/harc/index/history.h"

/* Due when a pipe has been read: tells how any damage that the job met could be healed. */
void healing_advise_for_pipe(const struct archive *archive, struct job *job);

/* Adds one snapshot of a seekable archive to the summary. False if the job failed. */
bool healing_measure_snapshot(struct archive *archive, struct job *job,
                              const struct snapshot *snapshot, struct parity_summary *summary);

/* The percentage of parity that a snapshot has, and that the last one was written with. */
uint32_t healing_percent(struct archive *archive, struct job *job, const struct snapshot *snapshot);
uint32_t history_parity_percent(struct history *history, struct job *job);

#endif
