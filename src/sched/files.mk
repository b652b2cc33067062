libinternal_la_SOURCES += src/sched/sched.c src/sched/sched.h
