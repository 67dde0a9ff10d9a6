const WRAPPER = /^\{\s*"(?:string|int|long|float|double|boolean)"\s*:\s*("(?:[^"\\]|\\.)*"|[-+.\w]+)\s*\}$/;
/** No longer value makes a folder name or a time. */
const MAX_WRAPPER_LENGTH = 2048;

/** Avro's JSON writes a nullable field as `{"string":"x"}`. This gives the JSON inside, and any other JSON as it is. */
export function unwrapUnion(json: string): string {
  return (json.length <= MAX_WRAPPER_LENGTH && WRAPPER.exec(json)?.[1]) || json;
}
