// Writes docs/options.md from the commands' own declarations: `npm run docs`.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Options } from '@pravega-stream-tools/base';
import { clusterOptions, fileOutputOptions, inputOptions, outputStreamOptions } from '@pravega-stream-tools/core';
import {
  type Command,
  type CommandGroup,
  commandOptions,
  describeDefault,
  describeOption,
  exampleOf,
  jobOptions,
  processOptions,
} from '@pravega-stream-tools/runtime';
import { storageOptions } from '@pravega-stream-tools/storage';
import { streamTools } from '../apps/cli/src/commands.ts';

export const REFERENCE_PATH = fileURLToPath(new URL('../docs/options.md', import.meta.url));

/** Sets of flags that several commands take. Each is listed once, and a flag goes to the first set that has it. */
const SHARED: readonly (readonly [title: string, options: Options])[] = [
  ['Every command', commandOptions],
  ['Storage', storageOptions],
  ['Every job', { ...jobOptions, ...processOptions }],
  ['Input', inputOptions],
  ['File output', fileOutputOptions],
  ['Stream output', outputStreamOptions],
  ['Cluster', clusterOptions],
];

const cell = (text: string): string => text.replaceAll('|', '\\|').replaceAll('<', '&lt;').replaceAll('*', '\\*');

function table(options: Options, without: ReadonlySet<string>): string {
  const rows = Object.entries(options)
    .filter(([name]) => !without.has(name))
    .map(
      ([name, option]) =>
        `| \`${exampleOf(name, option).replaceAll('|', '\\|')}\` | ${cell(describeDefault(option))} | ${cell(describeOption(option))} |`,
    );
  return rows.length === 0
    ? ''
    : ['| Flag, with an example | Default | Meaning |', '|---|---|---|', ...rows].join('\n');
}

function commandSections(path: string, node: Command | CommandGroup): string[] {
  if ('commands' in node) return node.commands.flatMap((each) => commandSections(`${path} ${each.name}`.trim(), each));
  const sets = SHARED.slice(1).filter(([, options]) => Object.keys(options).every((name) => name in node.options));
  // A command may give a shared flag a default of its own, which is then worth a row.
  const asShared = sets.flatMap(([, options]) =>
    Object.keys(options).filter((name) => describeDefault(options[name]!) === describeDefault(node.options[name]!)),
  );
  const links = sets.map(([title]) => `[${title}](#${title.toLowerCase().replace(' ', '-')})`);
  const also = links.length > 0 ? ` It also takes the flags under ${links.join(', ')}.` : '';
  return [
    `### ${[path, node.operands].filter(Boolean).join(' ')}`,
    cell(node.summary) + also,
    table(node.options, new Set(asShared)),
  ];
}

export function referencePage(): string {
  const listed = new Set<string>();
  const shared = SHARED.flatMap(([title, options]) => {
    const section = [`### ${title}`, table(options, listed)];
    for (const name of Object.keys(options)) listed.add(name);
    return section;
  });
  const sections = [
    '# Commands and flags',
    '`npm run docs` generates this page from the same declarations as `--help`.',
    'Write a flag as `--name value` or `--name=value`. A switch stands alone, or takes `true` or `false`. ' +
      'A flag with an `input-` or `output-` prefix wins over its bare name. ' +
      'flink-tools parameters that a job has no use for are accepted, and it says once that it ignores them.',
    '## Commands',
    ...commandSections('', streamTools),
    '## Shared flags',
    ...shared,
  ];
  return `${sections.filter(Boolean).join('\n\n')}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(REFERENCE_PATH, referencePage());
