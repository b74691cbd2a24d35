# pg_tenure_mailer and its systemd unit. Included after PGXS.
MAILER = build/pg_tenure_mailer
MAILER_UNIT = pg_tenure_mailer.service
MAILER_UNITDIR ?= /usr/local/lib/systemd/system
MAILER_OBJS := $(patsubst src/%.cpp,build/%.o,$(wildcard src/mailer/*.cpp))

all: $(MAILER)
install: install-mailer
uninstall: uninstall-mailer
.PHONY: install-mailer uninstall-mailer

build/mailer/%.o: src/mailer/%.cpp $(EXTENSION).control
	@mkdir -p $(@D)
	$(CXX) $(CXXFLAGS) -Isrc -I$(includedir) -DTENURE_VERSION='"$(EXTVERSION)"' -c -o $@ $<

$(MAILER): $(MAILER_OBJS) src/core/mail_address.o
	$(CXX) $(CXXFLAGS) $(LDFLAGS) $(LDFLAGS_EX) -o $@ $^ $(libpq) -lcurl -licuuc

install-mailer: $(MAILER)
	$(MKDIR_P) '$(DESTDIR)$(bindir)' '$(DESTDIR)$(MAILER_UNITDIR)'
	$(INSTALL_PROGRAM) $(MAILER) '$(DESTDIR)$(bindir)/'
	sed 's|@bindir@|$(bindir)|' src/mailer/$(MAILER_UNIT).in > '$(DESTDIR)$(MAILER_UNITDIR)/$(MAILER_UNIT)'
	chmod 644 '$(DESTDIR)$(MAILER_UNITDIR)/$(MAILER_UNIT)'

uninstall-mailer:
	rm -f '$(DESTDIR)$(bindir)/$(notdir $(MAILER))' '$(DESTDIR)$(MAILER_UNITDIR)/$(MAILER_UNIT)'

-include $(MAILER_OBJS:.o=.d)
