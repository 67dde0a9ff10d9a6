import { randomBytes } from 'node:crypto';
import type { Child, Shape } from '@pravega-stream-tools/formats';

/** What the kernel is to read of an event for deduplication. */
export interface KeyShapes {
  readonly event: Shape;
  /** The record whose children are the key fields, in order. */
  readonly keys: Shape;
  readonly counter: Shape;
}

interface Leaf {
  readonly path: readonly string[];
  readonly shape: Shape;
}

/** For events in which each field is a top-level key, dots and all. */
export function flatShapes(keyFields: readonly string[], counterField: string): KeyShapes | undefined {
  return shapesOf(
    keyFields.map((name) => [name]),
    [counterField],
  );
}

/** For events in which each dot leads into an object. */
export function nestedShapes(keyFields: readonly string[], counterField: string): KeyShapes | undefined {
  const paths = [counterField, ...keyFields].map((name) => name.split('.'));
  if (paths.every(({ length }) => length === 1) || paths.flat().includes('')) return undefined;
  return shapesOf(paths.slice(1), paths[0]!);
}

/** Undefined unless the key fields are in one object, and no field holds another. */
function shapesOf(keyPaths: readonly string[][], counterPath: readonly string[]): KeyShapes | undefined {
  const parent = keyPaths[0]!.slice(0, -1);
  const isWithin = (path: readonly string[], outer: readonly string[]): boolean =>
    outer.every((key, index) => path[index] === key);
  const fits = (path: readonly string[]): boolean =>
    path.length === parent.length + 1 &&
    isWithin(path, parent) &&
    !isWithin(path, counterPath) &&
    !isWithin(counterPath, path);
  if (!keyPaths.every(fits)) return undefined;
  const counter: Shape = { kind: 'long' };
  const keyLeaves = keyPaths.map((path): Leaf => ({ path, shape: { kind: 'key' } }));
  const event = recordOf([...keyLeaves, { path: counterPath, shape: counter }]);
  const keys = parent.reduce((record, key) => record.children!.find(({ keys }) => keys![0] === key)!.shape, event);
  return { event, keys, counter };
}

function recordOf(leaves: readonly Leaf[]): Shape {
  const children = [...new Set(leaves.map(({ path }) => path[0]!))].map((key): Child => {
    const own = leaves.filter(({ path }) => path[0] === key).map(({ path, shape }) => ({ path: path.slice(1), shape }));
    return { keys: [key], shape: own[0]!.path.length === 0 ? own[0]!.shape : recordOf(own) };
  });
  const dotted = leaves.flatMap(({ path }) => path.slice(1).map((_, index) => path.slice(0, index + 2).join('.')));
  return { kind: 'record', children: dotted.length > 0 ? [...children, forbidden([...new Set(dotted)])] : children };
}

/** A key that is spelt with the dot wins, so the kernel must decline its event. It takes only a text that none has. */
function forbidden(keys: readonly string[]): Child {
  const text = randomBytes(12).toString('base64url');
  return { keys, shape: { kind: 'text', symbols: [text] }, whenAbsent: Buffer.from(`"${text}"`) };
}
