bin_PROGRAMS += gembuf
gembuf_SOURCES = src/tool/main.c
gembuf_LDADD = libcommand.la libgembuf.la

# All but main(), for the tests and for the comparison with Dawn.
noinst_LTLIBRARIES += libcommand.la
libcommand_la_SOURCES = \
	src/tool/checks.c src/tool/checks.h \
	src/tool/commands.h \
	src/tool/common.c src/tool/common.h \
	src/tool/copy.c \
	src/tool/device.c src/tool/device.h \
	src/tool/info.c \
	src/tool/isolate.c src/tool/isolate.h \
	src/tool/json.c src/tool/json.h \
	src/tool/modifiers.c src/tool/modifiers.h \
	src/tool/outcome.h \
	src/tool/output.c src/tool/output.h \
	src/tool/pipeline.c src/tool/pipeline.h \
	src/tool/progress.c src/tool/progress.h \
	src/tool/selftest.c \
	src/tool/settings.c src/tool/settings.h \
	src/tool/size.c src/tool/size.h

include src/tool/bench/files.mk
