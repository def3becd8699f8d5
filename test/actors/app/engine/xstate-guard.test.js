import { readFileSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { Actor, createMachine, StateMachine } from 'xstate';
import { TESTED_XSTATE } from '../../../../actors/app/engine/xstate-guard.ts';
import { defineActor } from '../../../../actors/index.ts';
import { serve } from '../support.js';

const manifest = (path) =>
  JSON.parse(readFileSync(new URL(`../../../../${path}package.json`, import.meta.url), 'utf8'));

afterEach(() => vi.restoreAllMocks());

test('every test runs on the oldest XState that the package allows', () => {
  expect(manifest('').dependencies.xstate).toBe(`^${TESTED_XSTATE}`);
  expect(manifest('node_modules/xstate/').version).toBe(TESTED_XSTATE);
});

/** A machine as if from another copy of XState, which has not been checked yet. */
const start = (Base = StateMachine) =>
  serve({ order: defineActor({ machine: new (class extends Base {})(createMachine({}).config) }) });

/** Has XState stop using one of the things that the runtime lays over its system. */
const ignoring = (name, replacement) =>
  class extends StateMachine {
    getInitialSnapshot(scope, input) {
      scope.system[name] = replacement;
      return super.getInitialSnapshot(scope, input);
    }
  };

test('another copy that works alike is accepted', async () => {
  expect((await start()).logs).toEqual([]);
});

const quiet = () => {};

test.each([
  [
    'How timers are set',
    ignoring('scheduler', { schedule: quiet, cancel: quiet, cancelAll: quiet }),
  ],
  [
    'How assign works',
    class extends StateMachine {
      getTransitionData(snapshot, event) {
        return event.type === 'note' ? [] : super.getTransitionData(snapshot, event);
      }
    },
  ],
  ['How messages are passed', ignoring('_relay', quiet)],
  ['How children are made', ignoring('_bookId', () => 'x:1')],
  ['How children are made', ignoring('_sendInspectionEvent', quiet)],
])('the server does not start if this has changed: %s', async (cause, Base) => {
  await expect(start(Base)).rejects.toMatchObject({
    code: 'ECONFIG',
    message: expect.stringMatching(`npm install xstate@${TESTED_XSTATE}.*The cause: ${cause}`),
  });
});

test('nor does it if an internal method is gone', async () => {
  vi.spyOn(Actor.prototype, '_send').mockImplementation(() => {
    throw new TypeError('_send is not a function');
  });
  await expect(start()).rejects.toThrow(/This version of XState.*_send/);
});
