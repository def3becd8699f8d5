import { encode, unpack, type Fields, type Packed } from '../protocol/values.ts';

/**
 * Every object is a kind and a flat list of parts, so that one piece of code compares, copies and
 * stores them all. The letters are stored: see "Actors" in docs/storage.md.
 */
export const KIND = {
  object: 'o',
  /** An object with no prototype. */
  bare: 'n',
  array: 'a',
  /** A long array that is mostly holes. */
  sparse: 'h',
  map: 'm',
  set: 's',
  date: 'd',
  error: 'e',
  arrayBuffer: 'b',
  buffer: 'B',
  /** A typed array or a DataView. */
  view: 'v',
  /** A RegExp, a URL, a boxed primitive or a Temporal value. */
  atom: 'x',
  /** Anything else. It has no parts, and cannot be stored. */
  foreign: '?',
} as const;

export type Kind = (typeof KIND)[keyof typeof KIND];
export type Parts = readonly unknown[];
type View = ArrayBufferView & { length?: number };

/** From this many parts, what was found out about a frozen object is worth remembering. */
export const MANY = 64;
/** Bytes are base64 in parts of this length, so that changing one byte changes one part. */
const CHUNK = 256;
const ATOM = /^(?:RegExp|URL|URLSearchParams|Number|String|Boolean|BigInt|Temporal\.\w+)$/;

/** For objects of another realm, such as a test runner's. */
const BY_TAG = new Map<string, Kind>([
  ['Date', KIND.date],
  ['Map', KIND.map],
  ['Set', KIND.set],
  ['ArrayBuffer', KIND.arrayBuffer],
]);

const remembered = new WeakMap<object, Parts>();

export const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null;

const tagOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

/** Whether its parts are keys and values in turn. */
export const isKeyed = (kind: Kind): boolean =>
  kind === KIND.object || kind === KIND.map || kind === KIND.bare || kind === KIND.sparse;

/** Whether it can be made empty and filled afterwards, and so can be in a cycle. */
export const isContainer = (kind: Kind): boolean =>
  kind === KIND.array || kind === KIND.set || isKeyed(kind);

/** An instance of a subclass has the kind of the class that it extends. */
export function kindOf(value: object): Kind {
  if (Array.isArray(value)) {
    const { length } = value;
    const sparse = length > 1024 && !(length >>> 1 in value) && !(length >>> 2 in value);
    return sparse ? KIND.sparse : KIND.array;
  }
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype) return KIND.object;
  if (prototype === null) return KIND.bare;
  if (value instanceof Date) return KIND.date;
  if (value instanceof Map) return KIND.map;
  if (value instanceof Set) return KIND.set;
  if (ArrayBuffer.isView(value)) return Buffer.isBuffer(value) ? KIND.buffer : KIND.view;
  if (value instanceof ArrayBuffer) return KIND.arrayBuffer;
  if (value instanceof Error) return KIND.error;
  if (Object.getPrototypeOf(prototype) === null) return KIND.object;
  const tag = tagOf(value);
  return BY_TAG.get(tag) ?? (ATOM.test(tag) ? KIND.atom : KIND.foreign);
}

/** Whether a copy made from its parts would lose its class. An Error is known to. */
export function isSubclassed(value: object, kind: Kind): boolean {
  if (kind === KIND.object || kind === KIND.bare || kind === KIND.error) return false;
  if (value.constructor === Array || value.constructor === Date) return false;
  const expected = kind === KIND.buffer ? 'Buffer' : tagOf(value).replace('Temporal.', '');
  return value.constructor?.name !== expected;
}

/** Whether its own parts can never change. Freezing does not stop a Map's methods, but immer does. */
export function isFixed(value: object, kind: Kind): boolean {
  if (kind === KIND.array) return Object.isFrozen(value);
  if (!isContainer(kind)) return false;
  if (kind === KIND.map || kind === KIND.set) {
    return Object.hasOwn(value, 'clear') && Object.isFrozen(value);
  }
  return !Object.isExtensible(value) && (remembered.has(value) || Object.isFrozen(value));
}

/** Its parts as they are now. The list never changes afterwards. */
export function partsOf(value: object, kind: Kind): Parts {
  if (kind === KIND.array) {
    const list = value as unknown[];
    if (Object.isFrozen(list)) return list;
    return list.constructor === Array ? list.slice() : Array.from(list);
  }
  if (Object.isExtensible(value)) return readParts(value, kind);
  let parts = remembered.get(value);
  if (parts) return parts;
  parts = readParts(value, kind);
  if (parts.length >= MANY && isFixed(value, kind)) remembered.set(value, parts);
  return parts;
}

/** Made at its full length, as a list that is pushed to starts with room for 17. */
function fieldsOf(value: Fields): Parts {
  const keys = Object.keys(value);
  // oxlint-disable-next-line unicorn/no-new-array
  const parts = new Array<unknown>(keys.length * 2);
  let at = 0;
  // V8 reads a field of a small object by its place only in this kind of loop.
  if (keys.length < MANY) {
    for (const key in value) {
      if (key !== keys[at]) break;
      parts[at * 2] = key;
      parts[at++ * 2 + 1] = value[key];
    }
  }
  for (; at < keys.length; at++) {
    parts[at * 2] = keys[at];
    parts[at * 2 + 1] = value[keys[at]!];
  }
  return parts;
}

function readParts(value: object, kind: Kind): Parts {
  if (kind === KIND.object || kind === KIND.bare) return fieldsOf(value as Fields);
  const parts: unknown[] = [];
  switch (kind) {
    case KIND.sparse:
      return ['length', (value as unknown[]).length, ...fieldsOf(value as Fields)];
    case KIND.map:
      (value as Map<unknown, unknown>).forEach((part, key) => parts.push(key, part));
      return parts;
    case KIND.set:
      return [...(value as Set<unknown>)];
    case KIND.date:
      return [(value as Date).getTime()];
    case KIND.error:
      return [(value as Error).name, (value as Error).message, (value as Fields).code];
    case KIND.view: {
      const { buffer, byteOffset, byteLength, length = byteLength } = value as View;
      return [tagOf(value), buffer, byteOffset, length];
    }
    case KIND.arrayBuffer:
    case KIND.buffer: {
      const text = bytesOf(value).toString('base64');
      for (let at = 0; at < text.length; at += CHUNK) parts.push(text.slice(at, at + CHUNK));
      return parts;
    }
    case KIND.atom:
      return [encode(value, 'A value')];
    default:
      return parts;
  }
}

/** The memory of an ArrayBuffer or a Buffer, not a copy. One that was transferred has none. */
export function bytesOf(value: object): Buffer {
  if (Buffer.isBuffer(value)) return value;
  return (value as ArrayBuffer).byteLength > 0 ? Buffer.from(value as ArrayBuffer) : Buffer.of();
}

/** It allocates nothing. An inherited field makes it false. */
function hasFields(value: Fields, parts: Parts): boolean {
  let at = 0;
  for (const key in value)
    if (key !== parts[at++] || !Object.is(value[key], parts[at++])) return false;
  return at === parts.length;
}

/** Whether an object still has these parts. */
export function hasParts(value: object, kind: Kind, parts: Parts): boolean {
  if (kind === KIND.date) return Object.is((value as Date).getTime(), parts[0]);
  if (kind === KIND.object && parts.length < MANY && hasFields(value as Fields, parts)) return true;
  const now = kind === KIND.array ? (value as Parts) : partsOf(value, kind);
  if (now.length !== parts.length) return false;
  for (let at = 0; at < now.length; at++) if (!Object.is(now[at], parts[at])) return false;
  return true;
}

/** A container comes empty, for `fill`. Anything else comes whole. */
export function create(kind: Kind, parts: Parts): object {
  switch (kind) {
    case KIND.object:
      return {};
    case KIND.bare:
      return Object.create(null) as object;
    case KIND.array:
    case KIND.sparse:
      return [];
    case KIND.map:
      return new Map();
    case KIND.set:
      return new Set();
    case KIND.date:
      return new Date(parts[0] as number);
    case KIND.error: {
      const [name, message, code] = parts;
      return Object.assign(new Error(message as string), { name }, code !== undefined && { code });
    }
    case KIND.view: {
      const [tag, ...rest] = parts;
      return Reflect.construct(Reflect.get(globalThis, tag as string), rest) as object;
    }
    case KIND.arrayBuffer:
      return new Uint8Array(Buffer.from(parts.join(''), 'base64')).buffer;
    case KIND.buffer:
      return Buffer.from(parts.join(''), 'base64');
    case KIND.atom:
      return unpack(JSON.parse(parts[0] as string) as Packed);
    default:
      throw new Error(`No value is of the kind ${JSON.stringify(kind)}.`);
  }
}

/** Puts parts into an empty container. */
export function fill(target: object, kind: Kind, parts: Parts): void {
  if (kind === KIND.array) {
    const list = target as unknown[];
    parts.forEach((part, at) => (list[at] = part));
    list.length = parts.length;
  } else if (kind === KIND.set) {
    for (const part of parts) (target as Set<unknown>).add(part);
  } else {
    for (let at = 0; at < parts.length; at += 2) {
      const [key, value] = [parts[at], parts[at + 1]];
      if (kind === KIND.map) (target as Map<unknown, unknown>).set(key, value);
      else if (key === '__proto__') define(target, key, value);
      else (target as Fields)[key as string] = value;
    }
  }
}

/** Assigning would call a setter, or take a key named `__proto__` for the prototype. */
export function define(target: object, key: string, value: unknown): boolean {
  const field = { value, writable: true, enumerable: true, configurable: true };
  return Reflect.defineProperty(target, key, field);
}

/** Gives an object its earlier parts back, unless it is frozen or of a kind that has no way to. */
export function refill(target: object, kind: Kind, parts: Parts): void {
  if (kind === KIND.date) (target as Date).setTime(parts[0] as number);
  else if (kind === KIND.buffer || kind === KIND.arrayBuffer) {
    bytesOf(target).write(parts.join(''), 'base64');
  } else if (isContainer(kind) && Object.isExtensible(target)) {
    if (Array.isArray(target)) target.length = 0;
    else if (target instanceof Map || target instanceof Set) target.clear();
    else for (const key of Object.keys(target)) Reflect.deleteProperty(target, key);
    fill(target, kind, parts);
  }
}
