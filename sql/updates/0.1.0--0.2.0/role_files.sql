ALTER TYPE tenure.imported_role ADD ATTRIBUTE kept text[], ADD ATTRIBUTE supplied text[];
COMMENT ON TYPE tenure.imported_role IS
'What an import did to a role: created, updated or unchanged; how many rules it has, gained and lost; how many permissions were registered for it; and, in the format waldur, those that it kept or was supplied beyond the file';
