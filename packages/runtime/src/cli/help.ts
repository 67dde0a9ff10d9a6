import type { Option, Options } from '@pravega-stream-tools/base';
import type { Command, CommandGroup } from './command.ts';

const WIDTH = 100;

function wrap(text: string, indent: string): string {
  const lines = text.match(new RegExp(`\\S.{0,${WIDTH - indent.length - 1}}(?=\\s|$)|\\S+`, 'g')) ?? [];
  return lines.map((line) => indent + line).join('\n');
}

/** What a flag is when it is not given, in words. */
export function describeDefault(option: Option<unknown>): string {
  const value = option.defaultHelp ?? (option.default === '' ? 'empty' : option.default);
  const otherwise = option.required ? 'required' : (value ?? (option.isSwitch ? 'false' : 'none'));
  const sources = [...(option.fallbacks ?? []).map((name) => `--${name}`), ...(option.env ? [`$${option.env}`] : [])];
  return [...sources, otherwise].join(', else ');
}

/** The flag as someone would type it. */
export function exampleOf(name: string, option: Option<unknown>): string {
  if (option.isSwitch) return option.default === 'true' ? `--${name} false` : `--${name}`;
  const value = option.example ?? option.default ?? 'VALUE';
  return `--${name} ${/^[\w@%+=:,./'"-]+$/.test(value) || /^['"]/.test(value) ? value : `'${value}'`}`;
}

export function describeOption(option: Option<unknown>): string {
  return option.expects.startsWith('one of') ? `${option.help} It is ${option.expects}.` : option.help;
}

export function commandHelp(program: string, command: Command, options: Options): string {
  const flags = Object.entries(options).map(([name, option]) => {
    const fallback = describeDefault(option);
    const text = `${describeOption(option)} ${fallback === 'required' ? 'Required' : `Default: ${fallback}`}.`;
    return `  ${exampleOf(name, option)}\n${wrap(text, '      ')}`;
  });
  return [
    wrap(command.summary, ''),
    `Usage: ${[program, command.operands, '[flags]'].filter(Boolean).join(' ')}`,
    `Examples:\n${command.examples.map((example) => `  ${program} ${example}`).join('\n')}`,
    `Flags, each with an example:\n${flags.join('\n')}\n`,
  ].join('\n\n');
}

export function groupHelp(program: string, group: CommandGroup): string {
  const width = Math.max(...group.commands.map(({ name }) => name.length));
  const commands = group.commands.map(({ name, summary }) => `  ${name.padEnd(width)}  ${summary}`);
  return [
    wrap(group.summary, ''),
    `Usage: ${program} COMMAND [flags]`,
    `Commands:\n${commands.join('\n')}`,
    `Run "${program} COMMAND --help" for a command's flags.\n`,
  ].join('\n\n');
}
