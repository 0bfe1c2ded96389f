guilesitedir = $(datadir)/guile/site/3.0
guileccachedir = $(libdir)/guile/3.0/site-ccache
guileextensiondir = $(libdir)/guile/3.0/extensions
guilesitedgcdir = $(guilesitedir)/dgc
guileccachedgcdir = $(guileccachedir)/dgc

GUILE_MODULES = \
	bindings/guile/dgc/arrays.scm bindings/guile/dgc/calls.scm bindings/guile/dgc/catching.scm \
	bindings/guile/dgc/containers.scm bindings/guile/dgc/core.scm \
	bindings/guile/dgc/errors.scm bindings/guile/dgc/failures.scm \
	bindings/guile/dgc/goops.scm bindings/guile/dgc/handlers.scm \
	bindings/guile/dgc/holding.scm bindings/guile/dgc/ports.scm \
	bindings/guile/dgc/sharing.scm bindings/guile/dgc/utf-8.scm
GUILE_OBJECTS = $(GUILE_MODULES:.scm=.go)

if WITH_GUILE
guileextension_LTLIBRARIES = bindings/guile/guile-dgc.la
dist_guilesite_DATA = bindings/guile/dgc.scm
dist_guilesitedgc_DATA = $(GUILE_MODULES)
guilesitedgc_DATA = bindings/guile/dgc/config.scm
guileccache_DATA = bindings/guile/dgc.go
guileccachedgc_DATA = bindings/guile/dgc/config.go $(GUILE_OBJECTS)
endif
CLEANFILES += bindings/guile/dgc.go bindings/guile/dgc/config.go bindings/guile/dgc/config.scm \
	$(GUILE_OBJECTS)

bindings_guile_guile_dgc_la_SOURCES = \
	bindings/guile/convert.h bindings/guile/from_value.c bindings/guile/to_value.c \
	bindings/guile/extension.c
bindings_guile_guile_dgc_la_CPPFLAGS = $(BINDING_CPPFLAGS) $(GUILE_CFLAGS)
bindings_guile_guile_dgc_la_LDFLAGS = $(BINDING_LDFLAGS)
bindings_guile_guile_dgc_la_LIBADD = bindings/libcommon.la libdgc.la $(GUILE_LIBS) $(GC_LIBS)

bindings/guile/dgc/config.scm: Makefile
	$(AM_V_GEN)$(MKDIR_P) $(@D) && printf '%s\n' \
	    '(define-module (dgc config) #:export (%extension-directory))' \
	    '(define %extension-directory "$(guileextensiondir)")' >$@

GUILE_COMPILE = GUILE_AUTO_COMPILE=0 bindings/env $(GUILD) compile -W1 -o

bindings/guile/dgc/config.go: bindings/guile/dgc/config.scm
	$(AM_V_GEN)$(GUILE_COMPILE) $@ bindings/guile/dgc/config.scm >/dev/null

bindings/guile/dgc.go $(GUILE_OBJECTS): %.go: %.scm
	$(AM_V_GEN)$(GUILE_COMPILE) $@ $< >/dev/null

# Compiling a module loads those that it uses, and so the extension.
bindings/guile/dgc/core.go: bindings/guile/dgc/catching.go bindings/guile/dgc/config.go \
	| bindings/guile/guile-dgc.la
bindings/guile/dgc/errors.go: bindings/guile/dgc/core.go
bindings/guile/dgc/utf-8.go: bindings/guile/dgc/catching.go
bindings/guile/dgc/failures.go: bindings/guile/dgc/errors.go
bindings/guile/dgc/ports.go: bindings/guile/dgc/errors.go bindings/guile/dgc/utf-8.go
bindings/guile/dgc/containers.go: bindings/guile/dgc/ports.go
bindings/guile/dgc/calls.go: bindings/guile/dgc/failures.go
bindings/guile/dgc/sharing.go: bindings/guile/dgc/containers.go
bindings/guile/dgc/handlers.go bindings/guile/dgc/holding.go: bindings/guile/dgc/calls.go \
	bindings/guile/dgc/sharing.go
bindings/guile/dgc.go: bindings/guile/dgc/arrays.go bindings/guile/dgc/handlers.go \
	bindings/guile/dgc/holding.go
bindings/guile/dgc/goops.go: bindings/guile/dgc.go

# Guile ignores a compiled file that is older than its source, and the extension is linked again
# against the installed library. The variables keep automake from taking these for its own rules.
install_guile_objects = install-guileccacheDATA install-guileccachedgcDATA
$(install_guile_objects): install-dist_guilesiteDATA install-dist_guilesitedgcDATA \
	install-guilesitedgcDATA
install_guile_extension = install-guileextensionLTLIBRARIES
$(install_guile_extension): install-libLTLIBRARIES

GUILE_TESTS = \
	bindings/guile/tests/call_test.scm \
	bindings/guile/tests/collection_test.scm \
	bindings/guile/tests/control_test.scm \
	bindings/guile/tests/data_test.scm \
	bindings/guile/tests/error_test.scm \
	bindings/guile/tests/future_test.scm \
	bindings/guile/tests/object_test.scm
if WITH_GUILE
TESTS += $(GUILE_TESTS)
endif
EXTRA_DIST += $(GUILE_TESTS) bindings/guile/tests/harness.scm bindings/guile/tests/mirror.scm
