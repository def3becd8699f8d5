import { BATCH_PARAMETERS, eachStep, INDEXED, READ_COMMITTED } from './common.sql.ts';
import { settingsOf, STEP_VARIABLES } from './common.sql.ts';
import { lockOf, type Part } from '../layout.ts';
import { LIVE, RANGE, rowRoutines } from './rows.sql.ts';
import { streamRoutines } from './streams.sql.ts';
import { sweepRoutine } from './sweep.sql.ts';
import { migrationsOf, type Area } from './tables.sql.ts';

/** Milliseconds that a batch waits for another's row before it starts again alone. */
const CONTENTION = 20;
/** Once its answers are this large, a batch ends and leaves the other calls to the next. */
const ENOUGH = 16 * 1024 * 1024;
/** Node has no string much longer than this. */
const LARGEST_ANSWER = 450 * 1024 * 1024;

const FIELDS = `index int, expected bigint, present boolean, fresh boolean, due float8, ttl bigint,
  most bigint, reverse boolean, since float8, after bigint, before bigint, amount float8,
  max_age bigint, sizes int[], epoch text, marks int[], revisions bigint[], dues float8[]`;

/** Postgres prepares a statement's expressions anew at each run, and an assignment's only once. */
const ROW = 'r.space = _space AND r.key = _head AND r.digest = _digest';

/**
 * Answers each swap with its new revision. ANY leaves the planner no way but to look each row up:
 * with a plain =, a plan made while the table is small goes on reading all of it.
 */
const swap = (area: Area): string => `
CREATE OR REPLACE FUNCTION ${area}_swap(data bytea, marks int[], revisions bigint[], dues float8[], _now bigint)
RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
  answers text[] := array_fill('{"refused":0}'::text, ARRAY[cardinality(revisions)]);
  _place int; _revision text;
BEGIN
  FOR _place, _revision IN
    UPDATE ${area}_rows r
      SET revision = nextval('${area}_revision'), due_at = w.due, expires_at = NULL, value = w.value
      FROM (
        SELECT place, expected, due, substring(data, a, b - a) AS space,
          substring(data, b, c - b) AS key, substring(data, c, d - c) AS value
        FROM unnest(marks[1:1], marks[2:2], marks[3:3], marks[4:4], revisions, dues)
          WITH ORDINALITY AS given (a, b, c, d, expected, due, place) OFFSET 0
      ) w
      WHERE r.space = ANY (ARRAY[troupe_space(w.space)]) AND r.key = troupe_head(w.key)
        AND r.digest = troupe_digest(w.key) AND ${LIVE} AND r.revision = w.expected
      RETURNING w.place::int, r.revision::text
  LOOP
    answers[_place] := _revision;
  END LOOP;
  RETURN answers;
END $$;`;

/** A commit's conditions come before its writes, so a refusal has nothing to undo. */
const steps = (area: Area): string => `
CREATE OR REPLACE FUNCTION ${area}_steps(plan json, data bytea, alone boolean) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
  ${STEP_VARIABLES}
  _now bigint := troupe_now(); answers text[] := '{}'; size bigint := 0; actual bigint;
  answer text; _revision bigint; deleted int := 0; appended text;
  _space bytea; _head bytea; _digest bytea; _due float8; _expires bigint; _expected bigint;
BEGIN
  ${eachStep(FIELDS)}
    _space := troupe_space(_name); _head := troupe_head(_key); _digest := troupe_digest(_key);
    _due := s.due; _expires := _now + s.ttl; _expected := s.expected;
    IF answer IS NOT NULL THEN
      NULL;
    ELSIF s.op = 'swap' THEN
      answers := answers || ${area}_swap(_value, s.marks, s.revisions, s.dues, _now);
    ELSIF s.op = 'replace' THEN
      _revision := nextval('${area}_revision');
      UPDATE ${area}_rows r
        SET revision = _revision, due_at = _due, expires_at = _expires, value = _value
        WHERE ${ROW} AND ${LIVE} AND r.revision = _expected;
      IF NOT FOUND THEN answer := json_build_object('refused', s.index); END IF;
    ELSIF s.op = 'put' THEN
      _revision := coalesce(_revision, nextval('${area}_revision'));
      INSERT INTO ${area}_rows AS r VALUES (
        _revision, _due, _expires, _space, _head, _digest,
        troupe_tail(_key), CASE WHEN s.name > ${INDEXED.space} THEN _name END, _value
      ) ON CONFLICT (space, key, digest) DO UPDATE SET revision = excluded.revision,
        due_at = excluded.due_at, expires_at = excluded.expires_at, value = excluded.value
      WHERE alone OR r.revision <= _revision AND (s.fresh IS NULL OR r.expires_at <= _now);
      -- Another batch has made the row since it was judged to be absent, or at a later revision.
      IF NOT FOUND THEN RAISE lock_not_available; END IF;
    ELSIF s.op = 'delete' THEN
      DELETE FROM ${area}_rows r WHERE ${ROW} AND ${LIVE};
      deleted := deleted + FOUND::int;
    ELSIF s.op = 'expect' THEN
      SELECT r.revision INTO actual FROM ${area}_rows r WHERE ${ROW} AND ${LIVE} FOR UPDATE;
      IF coalesce(actual, 0) <> s.expected OR s.present AND NOT FOUND THEN
        answer := json_build_object('refused', s.index);
      END IF;
    ELSIF s.op = 'append' THEN
      appended := concat_ws(',', appended, ${area}_append(s, _name, _key, _value, _now, alone));
    ELSIF s.op = 'clear' THEN
      DELETE FROM ${area}_rows r WHERE ${RANGE};
    ELSIF s.op = 'version' THEN
      actual := ${area}_version(_name, _key, _now);
      IF actual <> s.expected THEN
        answer := json_build_object('refused', s.index, 'version', actual);
      END IF;
    ELSIF s.op = 'alone' THEN
      IF NOT alone THEN RAISE lock_not_available; END IF;
    ELSIF s.op = 'drop' THEN PERFORM ${area}_drop(_name);
    ELSIF s.op = 'read' THEN answer := ${area}_read(s, _name, _key, _now);
    ELSIF s.op = 'increment' THEN answer := ${area}_increment(s, _name, _key, _now);
    ELSIF s.op = 'sweep' THEN answer := ${area}_sweep(s.most, _now);
    ELSIF s.op <> 'nothing' THEN
      answer := coalesce(${area}_find(s, _name, _key, _value, _now), 'null');
    END IF;

    CONTINUE WHEN s.last IS NULL;
    answer := coalesce(answer, format('[%s,%s,[%s]]', coalesce(_revision, 0), deleted, appended));
    answers := array_append(answers, answer);
    size := size + octet_length(answer);
    EXIT WHEN size > ${ENOUGH};
    answer := NULL; _revision := NULL; deleted := 0; appended := NULL;
  END LOOP;
  IF size > ${LARGEST_ANSWER} THEN
    RAISE program_limit_exceeded USING MESSAGE = 'the answer is too large, so ask for fewer rows';
  END IF;
  RETURN '[' || array_to_string(answers, ',') || ']';
END $$;`;

/**
 * Batches of several nodes run side by side, on the locks of their rows. One that is kept waiting lets
 * go of all it has and runs again alone, so no order of rows can make a deadlock last.
 *
 * The procedure commits before it answers, so a node that has stopped reading holds no lock.
 */
const batch = (area: Area, schema: string): string => `
CREATE OR REPLACE FUNCTION ${area}_attempt(effect text, plan json, data bytea) RETURNS text
LANGUAGE plpgsql ${settingsOf(schema)} AS $$
BEGIN
  IF effect = 'none' THEN RETURN ${area}_steps(plan, data, false); END IF;
  BEGIN
    PERFORM pg_advisory_xact_lock_shared(${lockOf(schema, area)});
    SET LOCAL lock_timeout = ${CONTENTION};
    RETURN ${area}_steps(plan, data, false);
  EXCEPTION WHEN lock_not_available OR deadlock_detected OR unique_violation THEN
    PERFORM pg_advisory_xact_lock(${lockOf(schema, area)});
    RETURN ${area}_steps(plan, data, true);
  END;
END $$;

CREATE OR REPLACE PROCEDURE ${area}_batch(${BATCH_PARAMETERS}) LANGUAGE plpgsql AS $$
BEGIN
  ${READ_COMMITTED}
  PERFORM "${schema}".troupe_begin(client, batch, effect);
  answers := "${schema}".${area}_attempt(effect, plan, data);
  COMMIT;
END $$`;

export function storePart(area: Area): Part {
  return {
    name: area,
    migrations: migrationsOf(area),
    revision: 2,
    routines: (schema) =>
      [rowRoutines, streamRoutines, sweepRoutine, swap, steps, batch]
        .map((routine) => routine(area, schema))
        .join('\n'),
  };
}
