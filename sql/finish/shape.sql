-- Last, so that doctor compares with the finished installation.
DELETE FROM installed_shape;
INSERT INTO installed_shape SELECT s.relation, s.part FROM present_shape s;
