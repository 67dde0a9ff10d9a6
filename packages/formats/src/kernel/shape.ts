/**
 * In the order of the kernel's `Kind`. A key is a string or a whole number in its canonical form. An exact double is
 * one that gives its number back.
 */
export const KINDS = [
  'int',
  'long',
  'float',
  'double',
  'boolean',
  'text',
  'key',
  'null',
  'record',
  'list',
  'spread',
  'exactDouble',
] as const;

export type Kind = (typeof KINDS)[number];

export const WIDTHS: Partial<Record<Kind, number>> = {
  int: 4,
  long: 8,
  float: 4,
  double: 8,
  exactDouble: 8,
  boolean: 1,
};

/** What the kernel is to read at one place in an event. */
export interface Shape {
  readonly kind: Kind;
  readonly isNullable?: boolean;
  /** The keys of Avro's `{"type": value}` wrapper, in which a nullable value may come. */
  readonly wrappers?: readonly string[];
  /** The only texts allowed. */
  readonly symbols?: readonly string[];
  /** A record's fields, or an array's element. */
  readonly children?: readonly Child[];
}

export interface Child {
  readonly shape: Shape;
  readonly keys?: readonly string[];
  /** The JSON that an absent key stands for. It must fill no more than one slot. */
  readonly whenAbsent?: Uint8Array | undefined;
}
