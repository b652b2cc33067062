EXTRA_DIST += src/sched/sched.c src/sched/sched.h
