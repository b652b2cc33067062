libinternal_la_SOURCES += \
	src/api/frame/areas.c src/api/frame/areas.h \
	src/api/frame/bitmap.c src/api/frame/bitmap.h \
	src/api/frame/blit.c \
	src/api/frame/buffer.c \
	src/api/frame/format.c src/api/frame/format.h \
	src/api/frame/fourccs.h \
	src/api/frame/frame.c src/api/frame/frame.h \
	src/api/frame/image-cache.c src/api/frame/image-cache.h \
	src/api/frame/layout.c src/api/frame/layout.h \
	src/api/frame/merge.c src/api/frame/merge.h \
	src/api/frame/move.c src/api/frame/move.h \
	src/api/frame/perform.c src/api/frame/perform.h \
	src/api/frame/rects.c \
	src/api/frame/sweep.c src/api/frame/sweep.h \
	src/api/frame/tiled.c src/api/frame/tiled.h
