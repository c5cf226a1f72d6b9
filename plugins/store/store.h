/* The codec that changes nothing. It is built into the library. */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include <harc/codec.h>

extern const harc_codec store_codec;

#endif
