import { actorTopic, type ActorEvents } from '../../../src/protocol/actors.ts';
import { encodeEnvelope } from '../../../src/protocol/envelope.ts';
import { fromWire, type WireError } from '../../../src/protocol/errors.ts';
import type { Packed } from '../../../src/protocol/values.ts';
import type { Connection } from '../../connection/connection.ts';
import { isLarge, sendView } from '../../connection/send-view.ts';
import type { Runtime } from '../../runtime.ts';
import type { Viewer } from '../contract/message.ts';
import type { Identity } from '../contract/spec.ts';
import type { Follower } from './follower.ts';
import type { Update } from './view-updates.ts';

/** Clients cannot subscribe to these. See `ViewerSockets.#lane`. */
const LANE_TOPIC = '__actor:*';

interface Member {
  connection: Connection;
  viewer: Viewer;
  /** Whether it has had a snapshot from the present owner. */
  admitted: boolean;
}

/** The viewers of one actor on this node: its sockets and followers. They stay when the actor moves. */
export class ViewerSockets {
  followers: Map<string, Follower> | undefined;
  readonly #runtime: Runtime;
  readonly #topic: string;
  /**
   * The topic that fans out the shared patches. Where `viewFor` may yet refuse a viewer it is a second
   * one, which a viewer joins only with its snapshot.
   */
  readonly #lane: string;
  readonly #members = new Map<string, Member>();

  constructor({ runtime, spec, name, key }: Identity) {
    this.#runtime = runtime;
    this.#topic = actorTopic(name, key);
    this.#lane = spec.viewFor ? `${LANE_TOPIC}${this.#topic}` : this.#topic;
  }

  get size(): number {
    return this.#members.size + (this.followers?.size ?? 0);
  }

  get viewers(): Viewer[] {
    return [...this.#members.values(), ...(this.followers?.values() ?? [])].map(
      ({ viewer }) => viewer,
    );
  }

  get connections(): Connection[] {
    return Array.from(this.#members.values(), ({ connection }) => connection);
  }

  add(connection: Connection, viewer: Viewer): void {
    this.#members.set(viewer.id, { connection, viewer, admitted: false });
  }

  /** Returns whether it was a member. */
  remove(connection: Connection): boolean {
    if (!this.#members.delete(connection.id)) return false;
    if (this.#lane !== this.#topic) connection.leave(this.#lane);
    return true;
  }

  apply(update: Update): void {
    const { seq, refused, own, patches, plain, joined, view } = update;
    for (const { id, error } of refused) this.dismiss(id, error);
    this.followers?.forEach((follower) => follower.apply(update));
    for (const { id, patches, applied } of own) {
      const member = this.#members.get(id);
      if (member?.admitted)
        this.#send(member.connection, this.#frame('own', { seq, patches, applied }));
    }
    const frameOf = (patches: Packed): string => this.#frame('patch', { seq, patches });
    // Where most viewers are being written to anyway, the patch goes along and saves them a write.
    const direct = this.#members.size === 1 || own.length * 2 >= this.#members.size;
    if (patches) this.#publish(frameOf(patches), plain ? frameOf(plain) : undefined, direct);
    for (const { id, own, applied } of joined) {
      const member = this.#members.get(id);
      if (!member || view === undefined) continue;
      member.admitted = member.connection.join(this.#lane);
      sendView(
        member.connection,
        this.#topic,
        this.#frame('snapshot', { seq, view, own, applied }),
      );
    }
  }

  /** Tells everyone that their view is out of date until the next snapshot. */
  suspend(error: WireError | null): void {
    this.followers?.forEach((follower) => follower.suspend(error));
    const frame = this.#frame('stale', error);
    for (const member of this.#members.values()) {
      if (member.admitted || error) member.connection.send(frame);
      if (this.#lane !== this.#topic) member.connection.leave(this.#lane);
      member.admitted = false;
    }
  }

  dismiss(id: string, error: WireError): void {
    this.followers?.get(id)?.fail(fromWire(error));
    const connection = this.#members.get(id)?.connection;
    const topic = this.#topic;
    if (!connection) return;
    if (connection.leave(topic)) connection.control('refused', { topic, ...error });
    this.remove(connection);
  }

  dismissAll(error: WireError): void {
    for (const { id } of this.viewers) this.dismiss(id, error);
  }

  /** `plain` is for the clients that do not know `append`. */
  #publish(frame: string, plain: string | undefined, direct: boolean): void {
    const { topics, sockets } = this.#runtime;
    if (!direct && !plain && !isLarge(sockets, frame))
      return void topics.publish(this.#lane, frame, LOCAL);
    for (const { connection, viewer, admitted } of [...this.#members.values()]) {
      if (admitted) this.#send(connection, viewer.append ? frame : (plain ?? frame));
    }
  }

  #send(connection: Connection, frame: string): void {
    if (isLarge(this.#runtime.sockets, frame)) sendView(connection, this.#topic, frame);
    else connection.sendSoon(frame);
  }

  #frame<Event extends keyof ActorEvents>(event: Event, data: ActorEvents[Event]): string {
    return encodeEnvelope(this.#topic, event, data);
  }
}

const LOCAL = { relay: false };
