libinternal_la_SOURCES += \
	src/engine/batch.c src/engine/batch.h \
	src/engine/cpu.c \
	src/engine/engine.h \
	src/engine/hazards.c src/engine/hazards.h

if HAVE_VULKAN
include_HEADERS += include/gembuf-vulkan.h
libinternal_la_SOURCES += \
	src/engine/vulkan.c \
	src/engine/vulkan-choice.c src/engine/vulkan-choice.h \
	src/engine/vulkan-context.c src/engine/vulkan-context.h \
	src/engine/vulkan-import.c src/engine/vulkan-import.h \
	src/engine/vulkan-record.c src/engine/vulkan-record.h
endif
