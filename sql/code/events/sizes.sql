-- Whatever a change stores is among its event's new values, so this one check bounds every route.
-- A restore writes no event, and a value that is stored already passes.
CREATE FUNCTION require_storable(_old jsonb, _new jsonb) RETURNS void
LANGUAGE plpgsql VOLATILE PARALLEL SAFE AS $$
DECLARE
    longest_text CONSTANT integer := 100000;
    largest_json CONSTANT integer := 262144;
    texts CONSTANT jsonpath := 'strict $.** ? (@.type() == "string")'::jsonpath;
    field record;
    size integer;
BEGIN
    FOR field IN SELECT * FROM jsonb_each(changed_values(_new, _old)) LOOP
        -- The type of these two bounds them itself.
        IF jsonb_typeof(field.value) = 'object' AND field.key NOT IN ('limits', 'current_usages') THEN
            size := octet_length(field.value::text);
            IF size > largest_json THEN
                PERFORM fail('program_limit_exceeded', format('"%s" is too large', field.key),
                    format('It has %s bytes, and the limit is %s.', size, largest_json));
            END IF;
        END IF;
        SELECT max(length(t.value #>> '{}')) INTO size
        FROM (SELECT jsonb_path_query(field.value, texts) EXCEPT SELECT jsonb_path_query(_old -> field.key, texts)) t (value);
        IF size > longest_text THEN
            PERFORM fail('program_limit_exceeded', format('a text in "%s" is too long', field.key),
                format('It has %s characters, and the limit is %s.', size, longest_text));
        END IF;
    END LOOP;
END $$;
COMMENT ON FUNCTION require_storable IS 'Raises 54000 if a text or a JSON object that a change brings is too large';
