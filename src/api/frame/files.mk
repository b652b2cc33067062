libinternal_la_SOURCES += \
	src/api/frame/buffer.c \
	src/api/frame/damage.c \
	src/api/frame/layout.c src/api/frame/layout.h
