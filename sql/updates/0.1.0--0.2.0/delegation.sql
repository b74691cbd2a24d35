ALTER TABLE events ADD agent text;
