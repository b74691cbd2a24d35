CREATE FUNCTION tenure.cache_stats(
    OUT hits bigint, OUT misses bigint, OUT evictions bigint, OUT bytes bigint,
    OUT entries bigint, OUT invalidations bigint)
LANGUAGE c VOLATILE PARALLEL RESTRICTED AS 'MODULE_PATHNAME', 'tenure_cache_stats';
COMMENT ON FUNCTION tenure.cache_stats IS
'This connection''s cache: lookups that it answered and missed, entries evicted for room, its size, and entries dropped because the data changed';
