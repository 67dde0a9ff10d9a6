/** Puts nested values together from their columns, straight into JSON text. No name becomes an object's key. */
import { type ByteBuffer, viewOf } from '@pravega-stream-tools/base';
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, NEWLINE, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from '../../json/ascii.ts';
import type { ColumnCursor } from './column-cursor.ts';
import type { Field } from './file-schema.ts';

/** Prints the next value of a field. Its first entry in each column must have the level `repetition`. */
type Print = (repetition: number) => void;

/** The function that appends the next row to `out` as a line, and the bounds of its values to `bounds`. */
export function rowPrinter(
  fields: readonly Field[],
  cursors: readonly ColumnCursor[],
  hasUnions: boolean,
  out: ByteBuffer,
  keyOf: (field: Field) => string = ({ name }) => name,
): (bounds: number[]) => void {
  const cursorsOf = (field: Field): ColumnCursor[] => field.columns.map(({ index }) => cursors[index]!);

  /** Passes over the field if it is null or an empty list, and tells whether it did. */
  function absenceOf(field: Field): (repetition: number) => boolean {
    const below = cursorsOf(field);
    const first = below[0]!;
    return (repetition) => {
      if (first.definition >= field.definition) return false;
      for (const cursor of below) cursor.skip(repetition, field.definition - 1);
      return true;
    };
  }

  function printerOf(field: Field): Print {
    const present = presentPrinterOf(field);
    if (field.isRepeated) return repeated(field, present, OPEN_ARRAY, CLOSE_ARRAY);
    if (!field.isOptional) return present;
    const isAbsent = absenceOf(field);
    return (repetition) => (isAbsent(repetition) ? out.pushAscii('null') : present(repetition));
  }

  function repeated(field: Field, item: Print, open: number, close: number): Print {
    const isAbsent = absenceOf(field);
    const first = cursorsOf(field)[0]!;
    return (repetition) => {
      out.pushByte(open);
      if (!isAbsent(repetition)) {
        item(repetition);
        while (first.repetition === field.repetition) {
          out.pushByte(COMMA);
          item(field.repetition);
        }
      }
      out.pushByte(close);
    };
  }

  function presentPrinterOf(field: Field): Print {
    const { children, annotation } = field;
    const [entry] = children;
    if (!entry) {
      const cursor = cursorsOf(field)[0]!;
      return (repetition) => cursor.print(repetition, out);
    }
    if (children.length === 1 && entry.isRepeated) {
      const [key, value, other] = entry.children;
      if (annotation === 'map' && key && value && !other) return map(entry, printerOf(key), printerOf(value));
      // A map with no values is a list of its keys.
      if (annotation) {
        const item = wrapsElement(entry, field) ? printerOf(key!) : presentPrinterOf(entry);
        return repeated(entry, item, OPEN_ARRAY, CLOSE_ARRAY);
      }
    }
    return hasUnions && entry.name === 'member0' ? union(children) : record(children);
  }

  function map(entry: Field, key: Print, value: Print): Print {
    const member: Print = (repetition) => {
      const start = out.length;
      key(repetition);
      if (out.bytes[start] !== QUOTE) {
        const json = out.bytes.toString('utf8', start, out.length);
        out.length = start;
        out.pushText(JSON.stringify(json));
      }
      out.pushByte(COLON);
      value(repetition);
    };
    return repeated(entry, member, OPEN_OBJECT, CLOSE_OBJECT);
  }

  function union(members: readonly Field[]): Print {
    const branches = members.map((member) => ({ isAbsent: absenceOf(member), print: presentPrinterOf(member) }));
    return (repetition) => {
      let taken = 0;
      for (const { isAbsent, print } of branches) {
        if (isAbsent(repetition)) continue;
        if (++taken > 1) throw new Error('a union has two values at once');
        print(repetition);
      }
      if (taken === 0) out.pushAscii('null');
    };
  }

  function record(members: readonly Field[]): (repetition: number, bounds?: number[]) => void {
    const keys = members.map((member, i) => Buffer.from(`${i === 0 ? '' : ','}${JSON.stringify(keyOf(member))}:`));
    const views = keys.map(viewOf);
    const values = members.map(printerOf);
    return (repetition, bounds) => {
      out.pushByte(OPEN_OBJECT);
      for (let i = 0; i < values.length; i++) {
        out.pushRange(views[i]!, 0, keys[i]!.length);
        bounds?.push(out.length);
        values[i]!(repetition);
        bounds?.push(out.length);
      }
      out.pushByte(CLOSE_OBJECT);
    };
  }

  const row = record(fields);
  return (bounds) => {
    row(0, bounds);
    out.pushByte(NEWLINE);
  };
}

/** Whether a list has three levels. In the two levels of older writers, the repeated field is itself the element. */
function wrapsElement({ name, children }: Field, list: Field): boolean {
  return children.length === 1 && !children[0]!.isRepeated && name !== 'array' && name !== `${list.name}_tuple`;
}
