if HAVE_VULKAN
include_HEADERS += include/gembuf-vulkan.h

libinternal_la_SOURCES += \
	src/engine/vulkan/allocation.c src/engine/vulkan/allocation.h \
	src/engine/vulkan/choice.c src/engine/vulkan/choice.h \
	src/engine/vulkan/context.c src/engine/vulkan/context.h \
	src/engine/vulkan/engine.c src/engine/vulkan/engine.h \
	src/engine/vulkan/functions.c src/engine/vulkan/functions.h \
	src/engine/vulkan/gpu.c src/engine/vulkan/gpu.h \
	src/engine/vulkan/image.c src/engine/vulkan/image.h \
	src/engine/vulkan/memory.c src/engine/vulkan/memory.h \
	src/engine/vulkan/modifiers.c src/engine/vulkan/modifiers.h \
	src/engine/vulkan/presence.c src/engine/vulkan/presence.h \
	src/engine/vulkan/process.c src/engine/vulkan/process.h \
	src/engine/vulkan/record.c src/engine/vulkan/record.h \
	src/engine/vulkan/record-image.c src/engine/vulkan/record-image.h \
	src/engine/vulkan/recording.c src/engine/vulkan/recording.h \
	src/engine/vulkan/slots.c src/engine/vulkan/slots.h \
	src/engine/vulkan/venus.c src/engine/vulkan/venus.h
endif
