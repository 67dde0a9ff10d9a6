/** An item in brackets and what ends it: in double quotes as in JSON, in single quotes, or bare. */
const ITEM = /\s*(?:("(?:[^"\\]|\\.)*")\s*|'([^']*)'\s*|([^\s"',[\]{}][^",[\]{}]*))(,|\]$)/y;
const IPV6_ADDRESS = /^\[[\da-f]*:[\da-f]*:[\da-f:.]*\]$/i;
/** `[a],[b]` is two names with brackets of their own, as an IPv6 address has. */
const NAMES_IN_BRACKETS = /^\[[^"'[\]]*\]./s;
const JSON_MAP = /^\{\s*["}]/;

function parseJsonString(text: string): string | undefined {
  try {
    return JSON.parse(text) as string;
  } catch {
    return undefined;
  }
}

/** Not `JSON.parse`, since a bare number is a name here and keeps its spelling. */
function parseBracketed(text: string): string[] | undefined {
  const items: string[] = [];
  ITEM.lastIndex = 1;
  for (let match = ITEM.exec(text); match; match = ITEM.exec(text)) {
    const [, json, quoted, bare, end] = match;
    const item = json ? parseJsonString(json) : (quoted ?? bare!.trim());
    if (item === undefined || bare?.trim() === 'null') return undefined;
    items.push(item);
    if (end === ']') return items;
  }
  return undefined;
}

/** Reads `a,b`, `[a, b]` or a JSON array of names. Undefined for a map, or for a list that holds anything else. */
export function parseList(value: string): string[] | undefined {
  const text = value.trim();
  if (/^\[\s*\]$/.test(text)) return [];
  if (JSON_MAP.test(text)) return undefined;
  const isBracketed = text.startsWith('[') && !NAMES_IN_BRACKETS.test(text) && !IPV6_ADDRESS.test(text);
  const items = isBracketed ? parseBracketed(text) : text.split(',').map((item) => item.trim());
  return items?.filter((item) => item !== '');
}
