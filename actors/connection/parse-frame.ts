import type { ConnectionEvent } from '../../machines/connection.ts';
import { isRecord } from '../../src/checks/options.ts';
import { isTopic } from '../../src/protocol/envelope.ts';
import { BATCH_LIMIT, CONTROL_FRAME_LIMIT } from '../../src/protocol/frames.ts';

/** However a protocol frame is spelled, it has one of these, so most others need no parsing. */
const MAY_BE_CONTROL = /subscribe|troupe:|\\u/;

/** Up to this many bytes, looking at each is quicker than making a string to search. */
const SHORT_FRAME = 256;
const B = 0x62;
const S = 0x73;
const E = 0x65;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const CALL = Buffer.from('{"type":"troupe:call"');

/** True of whatever `MAY_BE_CONTROL` matches. */
function hasHint(bytes: Uint8Array): boolean {
  for (let at = 0, before = 0; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (byte === BACKSLASH || (byte === S && before === B) || (byte === COLON && before === E))
      return true;
    before = byte;
  }
  return false;
}

/** Whether a frame begins as our client spells a call. */
export function looksLikeCall(bytes: Uint8Array): boolean {
  if (bytes.length >= CONTROL_FRAME_LIMIT) return false;
  for (let at = CALL.length - 1; at >= 0; at--) if (bytes[at] !== CALL[at]) return false;
  return true;
}

/** The events in a text frame of the protocol, or undefined if the frame is the app's. */
export function parseFrame(
  data: ArrayBuffer,
  v1: boolean,
  bytes = new Uint8Array(data),
): ConnectionEvent[] | undefined {
  if (bytes.length <= SHORT_FRAME && !hasHint(bytes)) return undefined;
  const small = data.byteLength < CONTROL_FRAME_LIMIT;
  if (!small && !v1) return undefined;
  const text = Buffer.from(data).toString();
  return MAY_BE_CONTROL.test(text) ? parseText(text, v1, small) : undefined;
}

/** Only a `small` frame can subscribe. */
export function parseText(text: string, v1: boolean, small = true): ConnectionEvent[] | undefined {
  let frame: unknown;
  try {
    frame = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (!isRecord(frame)) return undefined;
  return (small ? subscriptions(frame, v1) : undefined) ?? (v1 ? requests(frame) : undefined);
}

function subscriptions(frame: Record<string, unknown>, v1: boolean): ConnectionEvent[] | undefined {
  const { type, topic, topics, ref, params } = frame;
  if (type === 'subscribe-batch' && Array.isArray(topics)) {
    const batch = topics.slice(0, BATCH_LIMIT).filter((entry) => typeof entry === 'string');
    return batch.map((entry) => ({ type: 'subscribe', topic: entry, batch }));
  }
  if (typeof topic !== 'string') return undefined;
  if (type === 'unsubscribe') return isTopic(topic) ? [{ type, topic }] : [];
  if (type !== 'subscribe') return undefined;
  return [v1 && typeof ref === 'number' ? { type, topic, ref, params } : { type, topic }];
}

function requests(frame: Record<string, unknown>): ConnectionEvent[] | undefined {
  const { type, id, method, params } = frame;
  if (type === 'troupe:ping') return [{ type: 'ping' }];
  if (type !== 'troupe:call' || typeof id !== 'number') return undefined;
  return [{ type: 'call', id, method: typeof method === 'string' ? method : '', params }];
}
