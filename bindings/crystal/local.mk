# The shard is installed as source. Only its tests and examples are compiled.
CRYSTAL_SHARD = \
	bindings/crystal/shard.yml \
	bindings/crystal/src/dgc.cr \
	bindings/crystal/src/dgc/calls/arguments.cr \
	bindings/crystal/src/dgc/calls/call.cr \
	bindings/crystal/src/dgc/calls/error.cr \
	bindings/crystal/src/dgc/calls/future.cr \
	bindings/crystal/src/dgc/calls/promise.cr \
	bindings/crystal/src/dgc/calls/remote.cr \
	bindings/crystal/src/dgc/calls/target.cr \
	bindings/crystal/src/dgc/data/any.cr \
	bindings/crystal/src/dgc/data/decoder.cr \
	bindings/crystal/src/dgc/data/encoder.cr \
	bindings/crystal/src/dgc/data/record.cr \
	bindings/crystal/src/dgc/data/untyped.cr \
	bindings/crystal/src/dgc/data/value.cr \
	bindings/crystal/src/dgc/objects/adapter.cr \
	bindings/crystal/src/dgc/objects/collections.cr \
	bindings/crystal/src/dgc/objects/exported.cr \
	bindings/crystal/src/dgc/objects/port.cr \
	bindings/crystal/src/dgc/objects/procs.cr \
	bindings/crystal/src/dgc/objects/proxy.cr \
	bindings/crystal/src/dgc/objects/share.cr \
	bindings/crystal/src/dgc/objects/shared.cr \
	bindings/crystal/src/dgc/objects/stubs.cr \
	bindings/crystal/src/dgc/runtime/heap.cr \
	bindings/crystal/src/dgc/runtime/lib_dgc.cr \
	bindings/crystal/src/dgc/runtime/node.cr
CRYSTAL_SPECS = \
	bindings/crystal/spec/calls_spec.cr \
	bindings/crystal/spec/collection_spec.cr \
	bindings/crystal/spec/data_spec.cr \
	bindings/crystal/spec/errors_spec.cr \
	bindings/crystal/spec/interface_spec.cr \
	bindings/crystal/spec/objects_spec.cr \
	bindings/crystal/spec/streams_spec.cr
CRYSTAL_SPEC_SUPPORT = \
	bindings/crystal/spec/spec_helper.cr \
	bindings/crystal/spec/support/cycles.cr \
	bindings/crystal/spec/support/lab.cr
EXTRA_DIST += shard.yml $(CRYSTAL_SHARD) $(CRYSTAL_SPECS) $(CRYSTAL_SPEC_SUPPORT) \
	bindings/crystal/tests/both_forms.cr bindings/crystal/tests/cycle.cr bindings/crystal/tests/from_git.sh \
	bindings/crystal/tests/mirror.cr examples/jobs/jobs.cr examples/document/document.cr

crystalsharddir = $(datadir)/crystal/dgc

# Automake would either flatten the folders or keep the prefix bindings/crystal.
PHONY_TARGETS += install-crystal uninstall-crystal
install-crystal:
	for file in $(CRYSTAL_SHARD:bindings/crystal/%=%); do \
	    target="$(DESTDIR)$(crystalsharddir)/$$file"; \
	    $(MKDIR_P) "$${target%/*}" && $(INSTALL_DATA) $(srcdir)/bindings/crystal/$$file "$$target" || exit; \
	done

uninstall-crystal:
	rm -rf "$(DESTDIR)$(crystalsharddir)"

# Each program has its own cache, since two compilers cannot share one.
CRYSTAL_CACHES = bindings/crystal/cache
CRYSTAL_BUILD = $(AM_V_GEN)$(MKDIR_P) $(@D) && CRYSTAL_CACHE_DIR='$(abs_builddir)/$(CRYSTAL_CACHES)/$(@F)' \
	bindings/crystal/crystal build -o $@

# The library is shared, so a change to it needs no new programs.
CRYSTAL_INPUTS = $(CRYSTAL_SHARD) | libdgc.la

bindings/crystal/specs: $(CRYSTAL_SPECS) $(CRYSTAL_SPEC_SUPPORT) $(CRYSTAL_INPUTS)
	$(CRYSTAL_BUILD) $(CRYSTAL_SPECS:%=$(srcdir)/%)

bindings/crystal/specs-threaded: $(CRYSTAL_SPECS) $(CRYSTAL_SPEC_SUPPORT) $(CRYSTAL_INPUTS)
	$(CRYSTAL_BUILD) -Dpreview_mt $(CRYSTAL_SPECS:%=$(srcdir)/%)

bindings/crystal/tests/mirror: bindings/crystal/tests/mirror.cr $(CRYSTAL_INPUTS)
	$(CRYSTAL_BUILD) $<

examples/jobs/jobs-crystal: examples/jobs/jobs.cr $(CRYSTAL_INPUTS)
	$(CRYSTAL_BUILD) $<

examples/document/document-crystal: examples/document/document.cr $(CRYSTAL_INPUTS)
	$(CRYSTAL_BUILD) $<

CRYSTAL_TESTS = bindings/crystal/specs bindings/crystal/specs-threaded
CRYSTAL_PEERS = bindings/crystal/tests/mirror examples/jobs/jobs-crystal examples/document/document-crystal
CLEANFILES += $(CRYSTAL_TESTS) $(CRYSTAL_PEERS)

if WITH_CRYSTAL
check_SCRIPTS += $(CRYSTAL_TESTS) $(CRYSTAL_PEERS)
TESTS += $(CRYSTAL_TESTS)
install-data-local: install-crystal
uninstall-local: uninstall-crystal
CRYSTAL_INSTALL_CHECK = check-crystal-shard
endif

PHONY_TARGETS += clean-crystal check-crystal-list check-crystal-shard
clean-local: clean-crystal
clean-crystal:
	rm -rf $(CRYSTAL_CACHES)

# With two threads, 40 runs in which only a peer holds a long list. make check has two of them.
check-crystal-list: bindings/crystal/specs-threaded
	DGC_LIST_RUNS=40 bindings/crystal/specs-threaded --tag list

check-crystal-shard: libdgc.la
	VERSION=$(VERSION) CRYSTAL='$(CRYSTAL)' $(srcdir)/bindings/crystal/tests/from_git.sh $(srcdir) .libs || \
	    [ $$? -eq 77 ]
