libinternal_la_SOURCES += \
	src/api/options.c src/api/options.h \
	src/api/parts.c src/api/parts.h \
	src/api/proof.c src/api/proof.h

include src/api/frame/files.mk
