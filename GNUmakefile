# Lets `make bench` and `make deb` run from a checkout that is not configured. Else it stands aside.
ifneq ($(wildcard Makefile),)
include Makefile
else
all:
	@echo 'Nothing is configured here: run ./bootstrap build, or autoreconf -i && ./configure' >&2
	@exit 2
bench:
	./bootstrap bench $(BENCH)
deb:
	./bootstrap deb
.PHONY: all bench deb
endif
