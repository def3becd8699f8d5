/** More would keep whoever comes next, such as the store's thread, waiting for the first of them. */
const SIZE = 32;

/** One step of the work. It must not throw, and does nothing for a member that has gone ahead alone. */
type Stage<Member> = (member: Member) => void;

/**
 * Takes members through their work together, a stage at a time. The code that one event passes is larger
 * than a processor's caches, so events that each go all the way alone take about half as long again.
 */
export class Cohort<Member> {
  readonly #stages: readonly Stage<Member>[];
  readonly #plan: (run: () => void) => void;
  #members: Member[] = [];
  #planned = false;

  /** `plan` says when those who have gathered set out. */
  constructor(stages: readonly Stage<Member>[], plan: (run: () => void) => void) {
    this.#stages = stages;
    this.#plan = plan;
  }

  get full(): boolean {
    return this.#members.length >= SIZE;
  }

  add(member: Member): void {
    this.#members.push(member);
    if (this.#planned) return;
    this.#planned = true;
    this.#plan(this.#runAsPlanned);
  }

  run(): void {
    const members = this.#members;
    this.#members = [];
    for (let first = 0; first < members.length; first += SIZE) {
      const end = Math.min(first + SIZE, members.length);
      for (const stage of this.#stages) for (let at = first; at < end; at++) stage(members[at]!);
    }
  }

  readonly #runAsPlanned = (): void => {
    this.#planned = false;
    this.run();
  };
}
