libinternal_la_SOURCES += \
	src/alloc/alloc.c src/alloc/alloc.h \
	src/alloc/amdgpu.c \
	src/alloc/board.c \
	src/alloc/dma-heap.c \
	src/alloc/drm-node.c src/alloc/drm-node.h \
	src/alloc/dumb.c \
	src/alloc/gem.c src/alloc/gem.h \
	src/alloc/i915.c \
	src/alloc/memfd.c src/alloc/memfd.h \
	src/alloc/udmabuf.c \
	src/alloc/virgl.c src/alloc/virgl.h

if HAVE_XE
libinternal_la_SOURCES += src/alloc/xe.c
endif

if HAVE_VULKAN
libinternal_la_SOURCES += src/alloc/vulkan.c
endif
