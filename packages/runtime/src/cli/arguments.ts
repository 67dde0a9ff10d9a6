import { type Options, optionsByName, UsageError } from '@pravega-stream-tools/base';

export interface Arguments {
  /** In the order given. A flag may repeat. */
  readonly flags: readonly (readonly [name: string, value: string])[];
  readonly operands: readonly string[];
}

/**
 * Reads `--name value`, `--name=value` and a bare `--switch`. Node's own parser cannot let a switch take an optional
 * value, and flink-tools users write both `--flatten` and `--flatten true`.
 */
export function splitArguments(args: readonly string[], options: Options, takesOperands: boolean): Arguments {
  const known = optionsByName(options);
  const flags: [string, string][] = [];
  const operands: string[] = [];
  for (let i = 0; i < args.length; i++) {
    const arg = args[i]!;
    if (arg === '--') {
      operands.push(...args.slice(i + 1));
      break;
    }
    const [, name, attached] = /^(?:--|-(?=[a-zA-Z]))([^=]+)(?:=(.*))?$/s.exec(arg) ?? [];
    if (name === undefined) {
      operands.push(arg);
      continue;
    }
    const option = known.get(name);
    const next = args[i + 1];
    const nextIsOperand = option?.isSwitch && takesOperands && !/^(true|false)$/i.test(next ?? '');
    if (attached !== undefined) flags.push([name, attached]);
    else if (next !== undefined && !next.startsWith('--') && !nextIsOperand) flags.push([name, args[++i]!]);
    else if (option && !option.isSwitch) {
      throw new UsageError(`--${name} needs a value, as in --${name} ${option.example ?? 'VALUE'}.`);
    } else flags.push([name, 'true']);
  }
  return { flags, operands };
}
