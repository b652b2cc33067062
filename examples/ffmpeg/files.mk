if HAVE_FFMPEG
noinst_PROGRAMS += examples/ffmpeg/decode
examples_ffmpeg_decode_SOURCES = examples/ffmpeg/decode.c $(CLIENT_COMMON)
examples_ffmpeg_decode_CFLAGS = $(CLIENT_FLAGS) $(FFMPEG_CFLAGS)
examples_ffmpeg_decode_LDADD = libgembuf.la $(FFMPEG_LIBS)
endif
