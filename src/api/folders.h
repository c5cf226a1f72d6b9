/* Archives that are folders, on disk or in S3. */
#ifndef API_FOLDERS_H
#define API_FOLDERS_H

#include "formats/harc/read.h"

/* Whether it ends in '/', is a folder, or is a bucket. */
bool names_folder(const harc_stream *stream);

/* For a stream that is no folder, and is to be written: fails the job if it is a URL. */
bool refuse_url(struct job *job, const harc_stream *stream);

enum folder_opening { TO_READ_FOLDER, TO_CHANGE_FOLDER, TO_MAKE_OR_CHANGE_FOLDER };

/* As input_open(). The input must be zeroed. */
bool input_open_folder(struct input *input, struct job *job, const harc_stream *stream,
                       enum folder_opening opening);

/* Whether both inputs are one folder. */
bool is_same_folder(const struct input *a, const struct input *b);

#endif
