/** A key of an object, and the rest of a path, to be followed inside its value. */
export type PathStep = readonly [key: string, rest: string | undefined];

/**
 * The ways to begin on a path such as `meta.site`, in the order that they count. Keys may hold dots themselves, so any
 * dot may or may not end one. The longest key that leads to a value wins.
 */
export function firstSteps(path: string): PathStep[] {
  const steps: PathStep[] = [[path, undefined]];
  for (let dot = path.lastIndexOf('.'); dot > 0; dot = path.lastIndexOf('.', dot - 1)) {
    steps.push([path.slice(0, dot), path.slice(dot + 1)]);
  }
  return steps;
}
