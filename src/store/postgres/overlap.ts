/** The weight of the latest batch in each average. */
const RECENT = 0.1;
/** From about this share of a round trip, the time that overlapping saves pays for a second commit. */
const WORTHWHILE = 0.7;

/**
 * Callers who each wait for an answer move as one crowd, so this process and Postgres take turns at
 * being idle. As two crowds they keep both busy, but need two commits. This weighs one against the other.
 */
export class Overlap {
  #trip = 0;
  #handling = 0;

  get pays(): boolean {
    return this.#handling > WORTHWHILE * this.#trip;
  }

  /**
   * Notes the milliseconds that a batch was under way, and that its callers then kept this process busy.
   * It is the handling of both crowds that counts, or splitting one would at once seem not to pay.
   */
  note(trip: number, handling: number, overlapped: boolean): void {
    this.#trip += RECENT * (trip - this.#trip);
    this.#handling += RECENT * ((overlapped ? 2 * handling : handling) - this.#handling);
  }
}
