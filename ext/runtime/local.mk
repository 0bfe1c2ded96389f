noinst_LTLIBRARIES += ext/libruntime.la
ext_libruntime_la_SOURCES = \
	ext/runtime/background.c ext/runtime/background.h \
	ext/runtime/backlog.c ext/runtime/backlog.h \
	ext/runtime/budget.c ext/runtime/budget.h \
	ext/runtime/call.c \
	ext/runtime/dispatch.c ext/runtime/dispatch.h \
	ext/runtime/error.c ext/runtime/error.h \
	ext/runtime/future.c ext/runtime/future.h \
	ext/runtime/handler.c ext/runtime/handler.h \
	ext/runtime/inbound.c ext/runtime/inbound.h \
	ext/runtime/inspection.c ext/runtime/inspection.h \
	ext/runtime/label.c ext/runtime/label.h \
	ext/runtime/libgc.h \
	ext/runtime/list.h \
	ext/runtime/lock.c ext/runtime/lock.h \
	ext/runtime/modes.c ext/runtime/modes.h \
	ext/runtime/name.c ext/runtime/name.h \
	ext/runtime/node.c ext/runtime/node.h \
	ext/runtime/notice.c ext/runtime/notice.h \
	ext/runtime/outbound.c ext/runtime/outbound.h \
	ext/runtime/pacing.c ext/runtime/pacing.h \
	ext/runtime/peer.c ext/runtime/peer.h \
	ext/runtime/pressure.c \
	ext/runtime/ref.c ext/runtime/ref.h \
	ext/runtime/request.c ext/runtime/request.h \
	ext/runtime/roots.c ext/runtime/roots.h \
	ext/runtime/serve.c ext/runtime/serve.h \
	ext/runtime/settings.c ext/runtime/settings.h \
	ext/runtime/signal_fd.h \
	ext/runtime/stats.c ext/runtime/stats.h \
	ext/runtime/table.c ext/runtime/table.h \
	ext/runtime/thread.c ext/runtime/thread.h \
	ext/runtime/ticket.c ext/runtime/ticket.h \
	ext/runtime/unexport.c \
	ext/runtime/value.c ext/runtime/value.h
ext_libruntime_la_LIBADD = ext/libcollector.la ext/libheap.la ext/libnet.la ext/libwire.la \
	ext/libbase.la

include_HEADERS = include/dgc.h

# libgc keeps the hooks for good, so the library must never be unloaded.
lib_LTLIBRARIES += libdgc.la
libdgc_la_SOURCES =
libdgc_la_LIBADD = ext/libruntime.la
libdgc_la_LINK = $(SHELL) $(top_srcdir)/build-aux/seal-archive .libs/libdgc.a \
	'$(LD)' '$(OBJCOPY)' '$(AR)' $(LINK) -version-info 0:0:0 -no-undefined -Wl,-z,nodelete \
	-export-symbols-regex '^dgc_'
EXTRA_DIST += build-aux/seal-archive
