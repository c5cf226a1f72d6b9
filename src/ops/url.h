/* Opens an input on a URL. */
#ifndef OPS_URL_H
#define OPS_URL_H

#include "base/input.h"

/* As input_open(). The input must be zeroed. */
bool input_open_url(struct input *input, struct job *job, const char *url);

#endif
