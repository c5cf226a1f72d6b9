"""Drops the contents of the files under the current folder from the page cache.

That needs no root and spares the rest of the machine. Names and inodes stay cached.
"""
import os
import stat

for _path, _folders, names, folder in os.fwalk():
    for name in names:
        if stat.S_ISREG(os.lstat(name, dir_fd=folder).st_mode):
            file = os.open(name, os.O_RDONLY, dir_fd=folder)
            os.posix_fadvise(file, 0, 0, os.POSIX_FADV_DONTNEED)
            os.close(file)
