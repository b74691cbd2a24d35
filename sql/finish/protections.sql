DO $$ BEGIN PERFORM remember_older_protections(current_user); END $$;
