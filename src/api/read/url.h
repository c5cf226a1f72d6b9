/* Opens an input on a URL. */
#ifndef API_URL_H
#define API_URL_H

#include "io/input.h"

/* As input_open(). The input must be zeroed. */
bool input_open_url(struct input *input, struct job *job, const char *url);

#endif
