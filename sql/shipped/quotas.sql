INSERT INTO default_quotas VALUES ('project', 'network', 1, true) ON CONFLICT DO NOTHING;
