libinternal_la_SOURCES += \
	src/sync/completion.c src/sync/completion.h \
	src/sync/poll-set.c src/sync/poll-set.h \
	src/sync/relay.c src/sync/relay.h \
	src/sync/sync-file.c src/sync/sync-file.h \
	src/sync/syncobj.c src/sync/syncobj.h \
	src/sync/waiter.c src/sync/waiter.h \
	src/sync/waiter-epoll.c

if HAVE_IO_URING
libinternal_la_SOURCES += src/sync/waiter-io-uring.c
endif
