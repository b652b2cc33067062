dist_man_MANS = man/gembuf.1 man/gembuf.7

# Automake cannot list section 3: there is a page for whatever the installed headers declare.
MAN3_GENERATOR = man/read-headers.awk man/write-pages.awk
EXTRA_DIST += $(MAN3_GENERATOR)

man/man3/libgembuf.3: $(MAN3_GENERATOR) $(include_HEADERS) Makefile
	$(AM_V_GEN)rm -rf man/man3 && $(MKDIR_P) man/man3 && cd $(srcdir) && \
		LC_ALL=C $(AWK) -v folder="$(abs_builddir)/man/man3" -v version=$(PACKAGE_VERSION) \
			-f man/read-headers.awk -f man/write-pages.awk $(include_HEADERS)

noinst_DATA = man/man3/libgembuf.3

install-data-local: man/man3/libgembuf.3
	$(MKDIR_P) "$(DESTDIR)$(mandir)/man3"
	$(INSTALL_DATA) man/man3/*.3 "$(DESTDIR)$(mandir)/man3"

uninstall-local: man/man3/libgembuf.3
	for page in man/man3/*.3; do rm -f "$(DESTDIR)$(mandir)/$${page#man/}"; done

clean-local: clean-man3
clean-man3:
	rm -rf man/man3
.PHONY: clean-man3
