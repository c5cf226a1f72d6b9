/* Reads a folder as one input, in which each byte has its offset in the archive. What no segment
 * holds reads as zeros. Its functions return false if the job failed. */
#ifndef HARC_FOLDER_FOLDER_INPUT_H
#define HARC_FOLDER_FOLDER_INPUT_H

#include "formats/harc/fields/group.h"
#include "formats/harc/folder/folder.h"

/* Takes the folder over, even if it fails. input_close() is due in any case. */
bool folder_input_open(struct input *input, struct job *job, struct folder *folder);

/* The rest take an input from that function. Any thread may call them. */

/* It never heals, and also reads what a writer has stored since the input was opened. */
bool folder_read_stored(const struct input *input, struct job *job, void *data, size_t size,
                        uint64_t offset);

/* Whether the block and its bases lie in segments of which none is known to be missing. True for an
 * input that is no folder. */
bool folder_holds_block(const struct input *input, const struct block *block);

/* The same for the segment with the archive's start, of which the list has a copy. */
bool folder_holds_start(const struct input *input);

/* Names each segment that is missing, without reading any. */
bool folder_find_missing(const struct input *input, struct job *job);

/* To be called when a check has failed. From now on each segment is checked before it is read, and
 * healed if need be. */
bool folder_start_healing(const struct input *input, struct job *job);

/* Reads a segment whole into `bytes`, and reports what is wrong with it. A segment that is missing
 * or is another one comes as damaged, without a payload. */
bool folder_load_segment(const struct input *input, struct job *job, uint64_t id,
                         struct buffer *bytes, struct parcel *parcel);

/* Checks each segment, and says whether their parity heals all of the damage. */
bool folder_check_segments(const struct input *input, struct job *job);

/* The burst is that of the smallest segment. */
bool folder_measure_parity(const struct input *input, struct job *job,
                           struct parity_summary *summary);

/* Takes the size of a list that has changed. */
bool folder_input_renew(struct input *input, struct job *job);

#endif
