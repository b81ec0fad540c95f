// PGlite is one backend, which all clients share. So what tells of a connection is redefined to read the asker's from a
// setting, and what would change a connection only says so, for the server to do.
import { DATABASE } from './schema.ts';

/** Holds a `Caller`, as JSON. */
export const CALLER = 'ringscan.caller';
/** The state of a notice that holds an `Effect`. */
export const EFFECT = 'RS001';

const READ = `pg_catalog.builtin_current_setting('${CALLER}')::jsonb`;
const SIZES = [
  'pg_total_relation_size(regclass)',
  'pg_table_size(regclass)',
  'pg_indexes_size(regclass)',
  'pg_relation_size(regclass)',
  'pg_relation_size(regclass, text)',
  'pg_database_size(name)',
  'pg_database_size(oid)',
];

const tell = (fields: string): string =>
  `RAISE INFO USING ERRCODE = '${EFFECT}', MESSAGE = jsonb_build_object(${fields})::text`;

/** A built-in function is called by its number, whatever its definition says, so it must give up its name. */
function replaced(signature: string, definition: string, parameters = signature): string {
  return `ALTER FUNCTION pg_catalog.${signature} RENAME TO builtin_${signature.replace(/\(.*/, '')};
    CREATE FUNCTION pg_catalog.${parameters} ${definition};`;
}

const stopping = (how: string): string => `RETURNS boolean STRICT LANGUAGE plpgsql AS $$ BEGIN
  ${tell(`'kind', '${how}', 'pid', $1`)};
  RETURN ${READ} -> 'pids' @> to_jsonb($1);
END $$`;

const setting = (parameters: string): string => `RETURNS text STABLE STRICT LANGUAGE sql AS $$
  SELECT coalesce(${READ} -> 'settings' ->> lower($1), pg_catalog.builtin_current_setting(${parameters})) $$`;

export const CONNECTION_FUNCTIONS = `
  SET check_function_bodies = off;
  ${replaced('current_setting(text)', setting('$1'))}
  ${replaced('current_setting(text, boolean)', setting('$1, $2'))}
  ${replaced(
    'set_config(text, text, boolean)',
    `RETURNS text SECURITY DEFINER LANGUAGE plpgsql AS $$ DECLARE shown text := $2; BEGIN
      IF $1 IS NULL THEN RAISE null_value_not_allowed USING MESSAGE = 'SET requires parameter name'; END IF;
      ${tell("'kind', 'set', 'name', $1, 'value', $2, 'isLocal', coalesce($3, false)")};
      IF $2 IS NULL THEN RETURN NULL; END IF;
      IF lower($1) IN ('timezone', 'search_path') THEN shown := pg_catalog.builtin_set_config($1, $2, true); END IF;
      PERFORM pg_catalog.builtin_set_config(
        '${CALLER}', jsonb_set(${READ}, ARRAY['settings', lower($1)], to_jsonb(shown))::text, true);
      RETURN shown;
    END $$`,
  )}
  ${replaced('pg_backend_pid()', `RETURNS integer STABLE LANGUAGE sql AS $$ SELECT (${READ} ->> 'pid')::integer $$`)}
  ${replaced('pg_cancel_backend(integer)', stopping('cancel'), 'pg_cancel_backend(pid integer)')}
  ${replaced(
    'pg_terminate_backend(integer, bigint)',
    stopping('terminate'),
    'pg_terminate_backend(pid integer, timeout bigint DEFAULT 0)',
  )}
  ${SIZES.map((size) => replaced(size, "RETURNS bigint LANGUAGE sql AS 'SELECT NULL::bigint'")).join('\n')}
  -- With the first, a query could take another role.
  REVOKE EXECUTE ON FUNCTION builtin_set_config, builtin_pg_cancel_backend, builtin_pg_terminate_backend, pg_export_snapshot
    FROM PUBLIC;

  DO $do$ BEGIN EXECUTE format(
    $view$ CREATE OR REPLACE VIEW pg_catalog.pg_stat_activity AS
      SELECT shown.* FROM jsonb_array_elements(${READ} -> 'activity') AS own, jsonb_to_record(own || %L) AS shown (%s) $view$,
    (SELECT jsonb_build_object('datid', oid, 'datname', datname, 'backend_type', 'client backend')
      FROM pg_database WHERE datname = '${DATABASE}'),
    (SELECT string_agg(format('%I %s', attname, atttypid::regtype), ', ' ORDER BY attnum)
      FROM pg_attribute WHERE attrelid = 'pg_stat_activity'::regclass AND attnum > 0));
  END $do$`;
