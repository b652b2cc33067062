noinst_PROGRAMS += examples/upload-vertices examples/read-async examples/epoll-loop
examples_upload_vertices_LDADD = libgembuf.la
examples_read_async_LDADD = libgembuf.la
examples_epoll_loop_LDADD = libgembuf.la

noinst_PROGRAMS += examples/share
examples_share_LDADD = libgembuf.la
examples_share_LDFLAGS = -no-install

include examples/clients/files.mk
include examples/compositor/files.mk
include examples/ffmpeg/files.mk
