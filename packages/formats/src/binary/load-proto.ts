import { readFileSync, statSync } from 'node:fs';
import { dirname, join, posix, resolve } from 'node:path';
import { closestName, decodeTextFile, formatBytes, messageOf, UsageError } from '@pravega-stream-tools/base';
import protobuf from 'protobufjs';

const MAX_PROTO_BYTES = 4 * 1024 * 1024;
const MAX_PROTO_FILES = 1_000;
const MAX_MESSAGES_LISTED = 10;
/** Files import it to declare options, which mean nothing to a decoder. */
const DESCRIPTOR = 'google/protobuf/descriptor.proto';

export interface ProtoSettings {
  readonly protoFile: string | undefined;
  readonly protoSchema: string | undefined;
  readonly protoPath: readonly string[] | undefined;
  readonly protoMessage: string | undefined;
}

interface ProtoText {
  /** The same for one file, however it was reached. */
  readonly name: string;
  readonly text: string;
}

interface ProtoTexts {
  readonly given: readonly ProtoText[];
  find(imported: string, importer: string): ProtoText | undefined;
  /** What to do about an import that is not found. */
  readonly advice: string;
}

function readProtoFile(path: string): ProtoText {
  try {
    if (statSync(path).size > MAX_PROTO_BYTES) throw new Error(`it is over ${formatBytes(MAX_PROTO_BYTES)}`);
    return { name: resolve(path), text: decodeTextFile(readFileSync(path)) };
  } catch (error) {
    const problem = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new UsageError(`The .proto file ${path} cannot be read: ${problem}. Check --protoFile.`, { cause: error });
  }
}

function foldersAbove(path: string): string[] {
  const folder = dirname(path);
  return folder === path ? [] : [folder, ...foldersAbove(folder)];
}

/** An import is spelt from the top of its tree, which is usually some folder above the file. */
function textsOnDisk(file: string, folders: readonly string[]): ProtoTexts {
  return {
    given: [readProtoFile(file)],
    advice: 'Name the folder that its path starts from in --protoPath',
    find(imported, importer) {
      const candidates = [...folders, ...foldersAbove(importer)].map((folder) => join(folder, imported));
      const path = candidates.find((each) => statSync(each, { throwIfNoEntry: false })?.isFile());
      return path === undefined ? undefined : readProtoFile(path);
    },
  };
}

function filesInFlag(flag: string): Record<string, unknown> {
  const text = /^[\w+/\s]+[=\s]*$/.test(flag) ? Buffer.from(flag, 'base64').toString() : flag;
  if (/^\s*[{"]/.test(text)) {
    try {
      const json = JSON.parse(text) as string | Record<string, unknown>;
      return typeof json === 'string' ? { '--protoSchema': json } : json;
    } catch (error) {
      throw new UsageError(`--protoSchema starts as JSON, but is not valid: ${messageOf(error)}.`, { cause: error });
    }
  }
  if (text.includes('{')) return { '--protoSchema': text };
  throw new UsageError('--protoSchema must be the text of a .proto file. To name a file, use --protoFile.');
}

function textsInFlag(flag: string): ProtoTexts {
  const given = Object.entries(filesInFlag(flag)).map(([name, text]) => {
    if (typeof text === 'string') return { name, text };
    throw new UsageError(`--protoSchema must map the name of each file to its text, which ${name} lacks.`);
  });
  const named = (path: string): ProtoText | undefined => given.find(({ name }) => name === path);
  return {
    given,
    advice: 'Give --protoSchema as a map from the name of each file, as it is imported, to its text',
    find: (imported, importer) => named(imported) ?? named(posix.join(posix.dirname(importer), imported)),
  };
}

function parseInto(root: protobuf.Root, { name, text }: ProtoText): string[] {
  try {
    // This is how the parser learns which file to note in each type.
    Object.assign(protobuf.parse, { filename: name });
    const { imports = [], weakImports = [] } = protobuf.parse(text, root, { keepCase: true });
    return [...imports, ...weakImports];
  } catch (error) {
    throw new UsageError(`${name} is not a valid .proto file: ${messageOf(error)}.`, { cause: error });
  }
}

interface Parsed {
  readonly root: protobuf.Root;
  /** The top-level messages of the files that were given, and not only imported. */
  readonly declared: readonly protobuf.Type[];
}

function parseAll({ given, find, advice }: ProtoTexts): Parsed {
  const root = new protobuf.Root();
  const files = new Map(given.map((file) => [file.name, file]));
  const builtIn = new Set<string>([DESCRIPTOR]);
  for (const file of files.values()) {
    if (builtInTypes(file.name)) continue;
    for (const imported of parseInto(root, file)) {
      if (builtIn.has(imported)) continue;
      const known = builtInTypes(imported);
      if (known) {
        builtIn.add(imported);
        root.addJSON(known.nested!);
        continue;
      }
      const found = find(imported, file.name);
      if (!found) throw new UsageError(`${file.name} imports ${imported}, which cannot be found. ${advice}.`);
      if (!files.has(found.name)) files.set(found.name, found);
      if (files.size > MAX_PROTO_FILES) throw new UsageError(`The imports lead to over ${MAX_PROTO_FILES} files.`);
    }
  }
  root.deferred = root.deferred.filter(({ extend }) => !/(^|\.)\w+Options$/.test(extend ?? ''));
  try {
    root.resolveAll();
  } catch (error) {
    throw new UsageError(`The .proto file cannot be used: ${messageOf(error)}.`, { cause: error });
  }
  const isGiven = ({ filename }: protobuf.Type): boolean => given.some(({ name }) => name === filename);
  return {
    root,
    declared: messagesIn(root).filter((type) => isGiven(type) && !(type.parent instanceof protobuf.Type)),
  };
}

function builtInTypes(file: string): protobuf.INamespace | null {
  const common = protobuf.common as { get(file: string): protobuf.INamespace | null };
  return file.startsWith('google/protobuf/') ? common.get(file) : null;
}

export function fullNameOf({ fullName }: protobuf.ReflectionObject): string {
  return fullName.slice(1);
}

function messagesIn({ nestedArray }: protobuf.NamespaceBase): protobuf.Type[] {
  return nestedArray.flatMap((each) => [
    ...(each instanceof protobuf.Type ? [each] : []),
    ...(each instanceof protobuf.Namespace ? messagesIn(each) : []),
  ]);
}

function chooseMessage({ root, declared }: Parsed, wanted: string | undefined): protobuf.Type {
  const all = messagesIn(root);
  const own = all.filter(({ fullName }) => !fullName.startsWith('.google.protobuf.'));
  const name = `.${wanted?.replace(/^\./, '')}`;
  const matches = wanted ? all.filter(({ fullName }) => fullName.endsWith(name)) : declared;
  const chosen = matches.length === 1 ? matches[0] : matches.find(({ fullName }) => wanted && fullName === name);
  if (chosen) return chosen;
  if (own.length === 0) throw new UsageError('The .proto file declares no message.');
  const names = (matches.length > 0 ? matches : own).map(fullNameOf);
  const list = names.slice(0, MAX_MESSAGES_LISTED).join(', ') + (names.length > MAX_MESSAGES_LISTED ? ', …' : '');
  if (matches.length > 0 || !wanted)
    throw new UsageError(`Say in --protoMessage which message the events are: ${list}.`);
  const closest = closestName(wanted, [...names, ...own.map((message) => message.name)]);
  const hint = closest ? `Did you mean ${closest}?` : `It has ${list}.`;
  throw new UsageError(`The .proto file has no message ${wanted}. ${hint}`);
}

/** The message that the events are, with all that it refers to resolved. */
export function loadProtoMessage({ protoFile, protoSchema, protoPath, protoMessage }: ProtoSettings): protobuf.Type {
  if (protoFile && protoSchema) throw new UsageError('Give either --protoFile or --protoSchema, not both.');
  if (protoFile) return chooseMessage(parseAll(textsOnDisk(protoFile, protoPath ?? [])), protoMessage);
  if (protoSchema) return chooseMessage(parseAll(textsInFlag(protoSchema)), protoMessage);
  throw new UsageError("--eventFormat protobuf needs the events' .proto file, in --protoFile or --protoSchema.");
}
