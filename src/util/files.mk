libinternal_la_SOURCES += \
	src/util/cache.h \
	src/util/error.c src/util/error.h \
	src/util/export.h \
	src/util/interval.c src/util/interval.h \
	src/util/list.h \
	src/util/monitor.c src/util/monitor.h \
	src/util/rows.h \
	src/util/tree.c src/util/tree.h \
	src/util/util.c src/util/util.h
