-- Resource projects and members now count toward quotas, so every total is counted again.
DELETE FROM totals;
