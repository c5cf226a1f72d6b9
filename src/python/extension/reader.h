/* The type _harc.Reader. Its methods are declared in _harc.pyi. */
#ifndef PYTHON_READER_H
#define PYTHON_READER_H

#include "python/extension/call.h"

PyObject *reader_make_type(void);

#endif
