/* Finds the few elements that harc needs in S3's replies. */
#ifndef HTTP_S3_XML_H
#define HTTP_S3_XML_H

#include "base/buffer.h"

/* Puts the text of the first <NAME> after *at in `text`, with its entities resolved, and moves *at
 * past it. False if there is none, or if `text` has failed. */
bool xml_next_element(const char **at, const char *name, struct buffer *text);

/* The code in an error's body, such as "NoSuchBucket". It is empty unless it is a short word. */
struct s3_code {
    char text[48];
};
struct s3_code s3_error_code(struct buffer *body);

/* What a user can do about it, after "; ", or "". */
const char *s3_advice(const struct s3_code *code);

#endif
