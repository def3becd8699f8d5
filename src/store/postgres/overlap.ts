/** The weight of the latest batch in each average. */
const RECENT = 0.1;
/** From about this share of a round trip, the time that overlapping saves pays for a second commit. */
const WORTHWHILE = 0.7;

/** What became of one batch. */
export interface Round {
  /** Milliseconds that it was under way, and that its callers then kept this process busy. */
  trip: number;
  handling: number;
  /** Whether the next batch was under way meanwhile. */
  overlapped: boolean;
  /** How many calls came meanwhile, for each that it had. */
  returning: number;
}

/**
 * Callers who each wait for an answer move as one crowd, so this process and Postgres take turns at
 * being idle. As two crowds they keep both busy, but need two commits. This weighs one against the other.
 */
export class Overlap {
  #trip = 0;
  #handling = 0;
  #returning = 1;

  get pays(): boolean {
    return this.#handling > WORTHWHILE * this.#trip;
  }

  /** Whether the calls that wait should leave now, and not with those that the answers will bring. */
  goesAhead(waiting: number, answered: number): boolean {
    return waiting > (this.pays ? 0 : this.#returning * answered);
  }

  /** It is the handling of both crowds that counts, or splitting one would at once seem not to pay. */
  note({ trip, handling, overlapped, returning }: Round): void {
    this.#trip += RECENT * (trip - this.#trip);
    this.#handling += RECENT * ((overlapped ? 2 * handling : handling) - this.#handling);
    this.#returning += RECENT * (Math.min(returning, 1) - this.#returning);
  }
}
