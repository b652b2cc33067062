libinternal_la_SOURCES += \
	src/engine/batch.c src/engine/batch.h \
	src/engine/cpu.c \
	src/engine/engine.h \
	src/engine/hazards.c src/engine/hazards.h \
	src/engine/image.h \
	src/engine/program.h

include src/engine/vulkan/files.mk
