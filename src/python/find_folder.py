"""Prints where beneath a prefix this Python looks for modules, or else the usual place."""
import os
import site
import sys

prefix = sys.argv[1]
folders = [os.path.relpath(folder, prefix) for folder in site.getsitepackages()]
usual = "lib/python{}.{}/site-packages".format(*sys.version_info)
print(next((folder for folder in folders if folder.startswith("lib")), usual))
