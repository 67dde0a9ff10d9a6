import { execFile } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { StandaloneError } from './errors.ts';

const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;
const LINES_IN_ERRORS = 20;

/** For short runs and small machines: no optimising compiler and no collector threads. */
export const FRUGAL_JVM_FLAGS: readonly string[] = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'];

const DESCRIPTIONS = { java: 'Java (11 or newer)', javac: 'A Java compiler (a JDK)', mvn: 'Maven' } as const;
type Tool = keyof typeof DESCRIPTIONS;

function findTool(tool: Tool): string | undefined {
  const { JAVA_HOME, PATH = '' } = process.env;
  const folders = [...(JAVA_HOME ? [join(JAVA_HOME, 'bin')] : []), ...PATH.split(delimiter)];
  return folders.map((folder) => join(folder, tool)).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function toolPath(tool: Tool): string {
  const path = findTool(tool);
  if (path) return path;
  throw new StandaloneError(`${DESCRIPTIONS[tool]} is not installed. Install it so that \`${tool}\` is on the PATH.`);
}

/** Which of Java and Maven are not installed. */
export function missingTools(): ('Java' | 'Maven')[] {
  return [...(findTool('java') ? [] : ['Java' as const]), ...(findTool('mvn') ? [] : ['Maven' as const])];
}

export function lastLines(output: string): string {
  return output.trimEnd().split('\n').slice(-LINES_IN_ERRORS).join('\n');
}

/** Runs a tool to its end. If it fails, the error is `failure` followed by the tool's last words. */
export function runTool(
  tool: Tool,
  args: readonly string[],
  options: { cwd: string; failure: string; env?: NodeJS.ProcessEnv; signal?: AbortSignal },
): Promise<void> {
  const { failure, ...rest } = options;
  return new Promise((resolve, reject) => {
    execFile(toolPath(tool), args, { ...rest, maxBuffer: MAX_OUTPUT_BYTES }, (error, stdout, stderr) => {
      if (!error) resolve();
      else if (options.signal?.aborted) reject(options.signal.reason);
      else reject(new StandaloneError(`${failure}\n${lastLines(stdout + stderr)}`, { cause: error }));
    });
  });
}
