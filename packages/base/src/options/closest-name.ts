import { distance } from 'fastest-levenshtein';

const plain = (name: string): string => name.toLowerCase().replace(/[-_.]/g, '');

/** How many characters must change to make one name of the other, whatever their case and separators. */
export function editDistance(one: string, other: string): number {
  return distance(plain(one), plain(other));
}

/** The candidate that `typed` is most likely a slip for, if any is close. */
export function closestName(typed: string, candidates: Iterable<string>): string | undefined {
  const slip = plain(typed.slice(0, 100));
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(slip.length / 3)) + 1;
  for (const candidate of candidates) {
    const isAbbreviated = slip.length >= 4 && plain(candidate).startsWith(slip);
    const howFar = Math.min(editDistance(slip, candidate), isAbbreviated ? 2 : Number.POSITIVE_INFINITY);
    if (howFar < bestDistance) [best, bestDistance] = [candidate, howFar];
  }
  return best;
}
