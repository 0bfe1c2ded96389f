noinst_LTLIBRARIES += ext/libruntime.la
ext_libruntime_la_SOURCES = \
	ext/runtime/lifecycle.c \
	ext/runtime/route.c ext/runtime/route.h \
	ext/runtime/threads.c ext/runtime/threads.h \
	ext/runtime/api/answer.c \
	ext/runtime/api/await.c ext/runtime/api/await.h \
	ext/runtime/api/call.c ext/runtime/api/call.h \
	ext/runtime/api/entry.c ext/runtime/api/entry.h \
	ext/runtime/api/export.c \
	ext/runtime/api/invoke.c \
	ext/runtime/api/peers.c \
	ext/runtime/api/pipeline.c \
	ext/runtime/api/serve.c \
	ext/runtime/api/version.c \
	ext/runtime/calls/activation.c ext/runtime/calls/activation.h \
	ext/runtime/calls/deadlock.c ext/runtime/calls/deadlock.h \
	ext/runtime/calls/deferral.c ext/runtime/calls/deferral.h \
	ext/runtime/calls/future.c ext/runtime/calls/future.h \
	ext/runtime/calls/promise.c ext/runtime/calls/promise.h \
	ext/runtime/calls/queue.c ext/runtime/calls/queue.h \
	ext/runtime/calls/request.c ext/runtime/calls/request.h \
	ext/runtime/calls/shortage.c ext/runtime/calls/shortage.h \
	ext/runtime/calls/task.c ext/runtime/calls/task.h \
	ext/runtime/calls/turn.h \
	ext/runtime/collection/backlog.c ext/runtime/collection/backlog.h \
	ext/runtime/collection/budget.c ext/runtime/collection/budget.h \
	ext/runtime/collection/pacing.c ext/runtime/collection/pacing.h \
	ext/runtime/collection/pressure.c ext/runtime/collection/pressure.h \
	ext/runtime/inspection/inspection.c ext/runtime/inspection/inspection.h \
	ext/runtime/inspection/layout.c ext/runtime/inspection/layout.h \
	ext/runtime/inspection/modules.c ext/runtime/inspection/modules.h \
	ext/runtime/inspection/origins.c ext/runtime/inspection/origins.h \
	ext/runtime/inspection/registry.c ext/runtime/inspection/registry.h \
	ext/runtime/inspection/stats.c ext/runtime/inspection/stats.h \
	ext/runtime/inspection/tools.c ext/runtime/inspection/tools.h \
	ext/runtime/libgc/libgc.h \
	ext/runtime/libgc/modes.c ext/runtime/libgc/modes.h \
	ext/runtime/libgc/roots.c ext/runtime/libgc/roots.h \
	ext/runtime/libgc/thread.c ext/runtime/libgc/thread.h \
	ext/runtime/methods/class.c ext/runtime/methods/class.h \
	ext/runtime/methods/convert.c ext/runtime/methods/convert.h \
	ext/runtime/methods/dispatch.c ext/runtime/methods/dispatch.h \
	ext/runtime/naming/name.c ext/runtime/naming/name.h \
	ext/runtime/naming/ticket.c ext/runtime/naming/ticket.h \
	ext/runtime/node/background.c ext/runtime/node/background.h \
	ext/runtime/node/interrupt.c ext/runtime/node/interrupt.h \
	ext/runtime/node/lock.c ext/runtime/node/lock.h \
	ext/runtime/node/node.c ext/runtime/node/node.h \
	ext/runtime/node/notice.c ext/runtime/node/notice.h \
	ext/runtime/node/signal_fd.h \
	ext/runtime/node/sleeper.c ext/runtime/node/sleeper.h \
	ext/runtime/peers/inbound.c ext/runtime/peers/inbound.h \
	ext/runtime/peers/outbound.c ext/runtime/peers/outbound.h \
	ext/runtime/peers/peer.c ext/runtime/peers/peer.h \
	ext/runtime/peers/withheld.c ext/runtime/peers/withheld.h \
	ext/runtime/serving/drive.c ext/runtime/serving/drive.h \
	ext/runtime/serving/handler.c ext/runtime/serving/handler.h \
	ext/runtime/serving/reply.c ext/runtime/serving/reply.h \
	ext/runtime/serving/schedule.c ext/runtime/serving/schedule.h \
	ext/runtime/serving/wait.c ext/runtime/serving/wait.h \
	ext/runtime/serving/work.c ext/runtime/serving/work.h \
	ext/runtime/support/error.c ext/runtime/support/error.h \
	ext/runtime/support/list.h \
	ext/runtime/support/settings.c ext/runtime/support/settings.h \
	ext/runtime/support/table.c ext/runtime/support/table.h \
	ext/runtime/values/cause.c ext/runtime/values/cause.h \
	ext/runtime/values/failure.c ext/runtime/values/failure.h \
	ext/runtime/values/label.c ext/runtime/values/label.h \
	ext/runtime/values/packing.c ext/runtime/values/packing.h \
	ext/runtime/values/ref.c ext/runtime/values/ref.h \
	ext/runtime/values/value.c ext/runtime/values/value.h
ext_libruntime_la_LIBADD = ext/libcollector.la ext/libheap.la ext/libnet.la ext/libwire.la \
	ext/libbase.la $(FFI_LIBS)

include_HEADERS = include/dgc.h

# libgc keeps the hooks for good, so the library must never be unloaded.
lib_LTLIBRARIES += libdgc.la
libdgc_la_SOURCES =
libdgc_la_LIBADD = ext/libruntime.la
libdgc_la_LINK = $(SHELL) $(top_srcdir)/build-aux/seal-archive .libs/libdgc.a \
	'$(LD)' '$(OBJCOPY)' '$(AR)' $(LINK) -version-info $(LIBRARY_VERSION) -no-undefined \
	-Wl,-z,nodelete -export-symbols-regex '^dgc_'
EXTRA_DIST += build-aux/seal-archive

check_PROGRAMS += tests/unit/typed_test
TESTS += tests/unit/typed_test
SANITIZED_TESTS += tests/unit/typed_test
tests_unit_typed_test_LDADD = ext/libruntime.la $(CMOCKA_LIBS)
