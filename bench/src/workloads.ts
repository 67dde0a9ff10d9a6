/** Every workload is this many segments in Pravega, and as many files on disk. */
export const SEGMENTS = 4;
export const FULL_SIZE = 3_000_000;

export type Scalar = 'int' | 'long' | 'double' | 'boolean' | 'string';

export interface Field {
  readonly name: string;
  readonly type: Scalar;
  readonly shape?: 'nullable' | 'array';
}

/** Gives 32 bits. */
export type Random = () => number;

export interface Workload {
  readonly name: string;
  /** How many sensor events weigh about as much as one of these. */
  readonly weight: number;
  readonly fields: readonly Field[];
  /** Returns the maker of event `index`, which goes to segment `index % SEGMENTS`. It is called in order. */
  generator(random: Random, count: number): (index: number) => string;
}

const SENSORS = 100;
const START_MS = 1_591_294_714_504;
const ARRAY_LENGTH = 100;
const LARGE_EVENT_BYTES = 100 * 1024;
const WORDS = [
  'ok',
  'idle',
  'north gate',
  'line\nbreak',
  'say "hi"',
  'C:\\logs\\pump',
  'température',
  '温度',
  'tab\there',
];

const hex = (random: Random): string => random().toString(16).padStart(8, '0');

const SENSOR_FIELDS: readonly Field[] = [
  { name: 'sensorId', type: 'int' },
  { name: 'eventNumber', type: 'long' },
  { name: 'timestamp', type: 'long' },
  { name: 'timestampStr', type: 'string' },
  { name: 'data', type: 'string' },
];

function sensorEvent(sensorId: number, eventNumber: number, data: string): string {
  const timestamp = START_MS + eventNumber * 10;
  const timestampStr = new Date(timestamp).toISOString().slice(0, -1).replace('T', ' ');
  return JSON.stringify({ sensorId, eventNumber, timestamp, timestampStr, data });
}

export const sensors: Workload = {
  name: 'sensors',
  weight: 1,
  fields: SENSOR_FIELDS,
  generator: (random) => (index) =>
    sensorEvent(index % SENSORS, Math.floor(index / SENSORS), hex(random) + hex(random)),
};

/** A third as many keys as events. One event in 50 is an exact repeat of the one before it in its segment. */
export const keys: Workload = {
  name: 'keys',
  weight: 1,
  fields: SENSOR_FIELDS,
  generator(random, count) {
    const keyCount = Math.ceil(count / 3 / SEGMENTS) * SEGMENTS;
    const previous: string[] = [];
    return (index) => {
      const segment = index % SEGMENTS;
      if (previous[segment] === undefined || random() % 50 !== 0) {
        // An odd factor scatters the keys and keeps them distinct.
        const key = Math.imul(index % keyCount, 0x9e3779b1) & 0x7fffffff;
        previous[segment] = sensorEvent(key, Math.floor(index / keyCount), hex(random) + hex(random));
      }
      return previous[segment];
    };
  },
};

export const large: Workload = {
  name: 'large',
  weight: 800,
  fields: SENSOR_FIELDS,
  generator: (random) => (index) => {
    const noise = Uint32Array.from({ length: (LARGE_EVENT_BYTES * 3) / 16 }, random);
    return sensorEvent(index % SENSORS, Math.floor(index / SENSORS), Buffer.from(noise.buffer).toString('base64'));
  },
};

const VALUES: Record<Scalar, (random: Random) => string> = {
  int: (random) => String(random() % 1000),
  long: (random) => String(START_MS + random()),
  double: (random) => String(((random() % 2_000_000) - 1_000_000) / 1000),
  boolean: (random) => String(random() % 2 === 0),
  string: (random) => JSON.stringify(WORDS[random() % WORDS.length] + (random() % 4 === 0 ? ` ${hex(random)}` : '')),
};

const WIDE_FIELDS = Array.from({ length: 10 }, (_, group) =>
  (Object.keys(VALUES) as Scalar[]).map((type): Field => ({ name: `${type}_${group}`, type, shape: 'nullable' })),
).flat();

/** Each event has its fields in an order of its own, and a tenth of them are null. */
export const wide: Workload = {
  name: 'wide',
  weight: 8,
  fields: WIDE_FIELDS,
  generator: (random) => () => {
    const members: string[] = [];
    for (const [index, { name, type }] of WIDE_FIELDS.entries()) {
      const place = random() % (index + 1);
      members[index] = members[place]!;
      members[place] = `"${name}":${random() % 10 === 0 ? 'null' : VALUES[type](random)}`;
    }
    return `{${members.join(',')}}`;
  },
};

/** Nanosecond timestamps, far above 2^53, beside short doubles and doubles that need all their digits. */
export const arrays: Workload = {
  name: 'arrays',
  weight: 40,
  fields: [
    { name: 'gateway', type: 'string' },
    { name: 'nanos', type: 'long', shape: 'array' },
    { name: 'x', type: 'double', shape: 'array' },
    { name: 'y', type: 'double', shape: 'array' },
  ],
  generator: (random) => (index) => {
    const list = (element: (at: number) => string | number): string =>
      `[${Array.from({ length: ARRAY_LENGTH }, (_, at) => element(at)).join(',')}]`;
    const nanos = list((at) => `${START_MS + index * ARRAY_LENGTH + at}${100_000 + (random() % 900_000)}`);
    const [x, y] = [list(() => VALUES.double(random)), list(() => random() / 0xffffffff)];
    return `{"gateway":"gw${index % SENSORS}","nanos":${nanos},"x":${x},"y":${y}}`;
  },
};

export function avroSchemaOf({ name, fields }: Workload): string {
  const typeOf = ({ type, shape }: Field): unknown =>
    shape === 'array' ? { type: 'array', items: type } : shape === 'nullable' ? ['null', type] : type;
  return JSON.stringify({
    type: 'record',
    name,
    fields: fields.map((each) => ({ name: each.name, type: typeOf(each) })),
  });
}
