import { detached } from '../../../src/async/context.ts';
import { hasCode } from '../../../src/protocol/errors.ts';
import { Cohort } from '../../../src/system/cohort.ts';

/** With this much waiting for a write, the actor takes no more messages until that has landed. */
const BACKLOG_LIMIT = 10_000;

/** Whether a write failed for what it held, so that the same write would fail again. */
export const isUnstorable = (error: unknown): boolean =>
  hasCode(error, 'ECONFIG') || hasCode(error, 'ELIMIT');

export interface CommitGateHost {
  /** Undefined for an actor that lives in memory. */
  readonly storage: object | undefined;
  /** Starts storing the present state. */
  write(): Promise<void>;
  /** Works out what viewers must be told of the present state, and returns how to tell them. */
  seal(): (() => void) | undefined;
  writeFailed(error: unknown): void;
  effectFailed(error: unknown): void;
  congested(congested: boolean): void;
}

interface Held {
  release(): void;
  fail: ((error: unknown) => void) | undefined;
}

function startWrite(host: CommitGateHost): Promise<void> {
  try {
    return host.write();
  } catch (error) {
    return Promise.reject(error as Error);
  }
}

const SOON = Promise.resolve();

/** What follows a write is for all who waited, so it is in the context of none of them. */
const commits = new Cohort<CommitGate>(
  [(gate) => gate.seal(), (gate) => gate.write()],
  (run) => void detached(() => SOON.then(run)),
);

/**
 * Holds all that depends on a state until that state is stored. One write is under way at a time, and
 * the next one covers every event that came meanwhile.
 */
export class CommitGate {
  readonly #host: CommitGateHost;
  #open: Held[] | undefined;
  /** What waits for the write under way. */
  #sealed: Held[] | undefined;
  #tell: (() => void) | undefined;
  #changed = false;
  #phase: 'idle' | 'planned' | 'sealed' | 'writing' | 'releasing' = 'idle';
  #congested = false;
  #abandoned: { error: unknown } | undefined;
  #onDrained: (() => void)[] | undefined;

  constructor(host: CommitGateHost) {
    this.#host = host;
  }

  get busy(): boolean {
    return this.#phase !== 'idle' && this.#phase !== 'releasing';
  }

  /** The state has changed. */
  touch(): void {
    this.#changed = true;
  }

  /** `fail` is called instead if the state never gets stored. */
  hold(release: () => void, fail?: Held['fail']): void {
    if (this.#abandoned) fail?.(this.#abandoned.error);
    else if (!this.#open?.push({ release, fail })) this.#open = [{ release, fail }];
  }

  /** A write begins in a microtask, together with those of other actors. */
  flush(): void {
    if (this.#abandoned) return;
    if (this.#phase !== 'idle') {
      if (this.busy && (this.#open?.length ?? 0) >= BACKLOG_LIMIT) this.#congest(true);
    } else if (this.#changed && this.#host.storage) {
      this.#phase = 'planned';
      commits.add(this);
    } else {
      this.#phase = 'releasing';
      this.#seal();
      if (this.#tell || this.#sealed || this.#open || this.#changed) this.#release();
      else this.#phase = 'idle';
    }
  }

  /** Begins a planned write now, so that it covers nothing more. */
  hurry(): void {
    if (this.#phase !== 'planned') return;
    this.seal();
    detached(() => this.write());
  }

  /** For the cohort only. */
  seal(): void {
    if (this.#phase !== 'planned') return;
    this.#phase = 'sealed';
    if (!this.#abandoned) this.#seal();
  }

  /** For the cohort only. */
  write(): void {
    if (this.#phase !== 'sealed') return;
    if (this.#abandoned) return this.#end();
    this.#phase = 'writing';
    startWrite(this.#host).then(
      () => this.#end(),
      (error) => this.#failed(error),
    );
  }

  /** Resolves once nothing is left to write. */
  async drained(): Promise<void> {
    while (this.busy) await new Promise<void>((resolve) => (this.#onDrained ??= []).push(resolve));
  }

  /** Fails all that is held. */
  abandon(error: unknown): void {
    const held = [...(this.#sealed ?? []), ...(this.#open ?? [])];
    this.#abandoned ??= { error };
    this.#sealed = this.#open = undefined;
    for (const { fail } of held) fail?.(error);
  }

  /** A viewer that is refused here may lead to a further event, which is left for the next round. */
  #seal(): void {
    this.#changed = false;
    this.#sealed = this.#open;
    this.#open = undefined;
    try {
      this.#tell = this.#host.seal();
    } catch (error) {
      this.#host.effectFailed(error);
    }
  }

  #end(): void {
    this.#rest();
    this.#release();
    this.#congest(false);
  }

  #failed(error: unknown): void {
    this.#rest();
    if (!this.#abandoned) this.#host.writeFailed(error);
  }

  #rest(): void {
    this.#phase = 'idle';
    this.#onDrained?.splice(0).forEach((resolve) => resolve());
  }

  /** Viewers hear first, so a sender's store is up to date when its answer comes. */
  #release(): void {
    if (this.#abandoned) return;
    const tell = this.#tell;
    this.#tell = undefined;
    this.#phase = 'releasing';
    if (tell) this.#attempt(tell);
    const sealed = this.#sealed;
    this.#sealed = undefined;
    if (sealed) for (const { release } of sealed) this.#attempt(release);
    this.#phase = 'idle';
    this.flush();
  }

  #attempt(effect: () => void): void {
    try {
      effect();
    } catch (error) {
      this.#host.effectFailed(error);
    }
  }

  #congest(congested: boolean): void {
    if (congested !== this.#congested) this.#host.congested((this.#congested = congested));
  }
}
