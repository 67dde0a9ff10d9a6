import type { Findings } from './verify-job.ts';

/** Of each kind of finding. */
const MAX_LISTED = 10;

export interface Report {
  readonly passed: boolean;
  /** The verdict comes last. */
  readonly lines: readonly string[];
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

function listed(lines: readonly string[]): readonly string[] {
  return lines.length > MAX_LISTED ? [...lines.slice(0, MAX_LISTED), `And ${lines.length - MAX_LISTED} more.`] : lines;
}

function limitsOf({ files, gaps, surplus, missing, othersRows, hasStageState }: Findings): string[] {
  const lines: string[] = [];
  if (files.others > 0) lines.push(`Not checked: ${counted(files.others, 'file')} that this job did not write.`);
  if (othersRows > 0) {
    lines.push(
      `Not checked: ${counted(othersRows, 'row')} that the input does not give, in files of other writers or of a compaction.`,
    );
  }
  if (files.presumed > 0) {
    lines.push(`Taken as this job's by their numbers, being too old for its list: ${counted(files.presumed, 'file')}.`);
  }
  if (gaps.length === 0) return lines;
  lines.push(
    ...listed(gaps.map((gap) => `Cannot check a part of the input: ${gap}`)),
    `Not checked: ${counted(surplus, 'row')} in the files that may have come from there, and whether any is missing.`,
  );
  if (hasStageState && missing > 0) {
    lines.push('A row that counts as missing may instead be a duplicate of an event that is no longer in the input.');
  }
  return lines;
}

export function reportOf(findings: Findings): Report {
  const { files, gaps, missing, damage, expectedRows, events } = findings;
  const surplus = findings.copiedRows + (gaps.length > 0 ? 0 : findings.surplus);
  const passed = missing + surplus + damage.length + files.gone.length === 0;
  const source = `${counted(expectedRows, 'row')} from ${counted(events, 'event')}`;
  const verdict = passed
    ? `${gaps.length > 0 ? 'Partly verified' : 'Verified'}: ${source}, in ${counted(files.own.length, 'file')}.`
    : `Mismatch: ${counted(missing, 'row')} missing and ${surplus} surplus, where ${source} were expected.`;
  return {
    passed,
    lines: [
      ...listed(files.gone.map((path) => `${path} was published, and is gone.`)),
      ...listed(files.copies.map(({ file, original }) => `${file.path} is a copy of ${original.path}.`)),
      ...listed(damage),
      ...limitsOf(findings),
      verdict,
    ],
  };
}
