-- Last, so that doctor compares with the finished installation.
INSERT INTO installed_shape SELECT s.relation, s.part FROM present_shape s;
