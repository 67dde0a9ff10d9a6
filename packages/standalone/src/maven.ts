import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cachedFolder } from './cache.ts';
import { FRUGAL_JVM_FLAGS, runTool } from './tools.ts';

const COPY_GOAL = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';

export interface MavenDependency {
  /** `group:artifact:version`, or `group:artifact:version:classifier`. */
  readonly artifact: string;
  /** The file's extension, if it is not a jar. */
  readonly type?: string;
  /** Groups to leave out of what it depends on; `*` leaves out everything. */
  readonly excludeGroups?: readonly string[];
}

export interface Jars {
  /** Holds the jars, each named `artifact-version[-classifier].jar`. */
  readonly folder: string;
  /** All of them, for `java -cp`. */
  readonly classPath: string;
}

export interface DownloadOptions {
  /** Called when the jars are not cached yet, since fetching them takes a while. */
  readonly onDownload?: () => void;
  readonly signal?: AbortSignal;
}

/** Fetches jars and all they depend on with the user's own Maven, once. */
export async function mavenJars(
  name: string,
  dependencies: readonly (MavenDependency | string)[],
  { onDownload, signal }: DownloadOptions = {},
): Promise<Jars> {
  const pom = pomOf(dependencies.map((each) => (typeof each === 'string' ? { artifact: each } : each)));
  const download = async (draft: string): Promise<void> => {
    onDownload?.();
    await writeFile(join(draft, 'pom.xml'), pom);
    await runTool('mvn', ['--batch-mode', '--quiet', COPY_GOAL, '-DoutputDirectory=lib', '-DincludeScope=runtime'], {
      cwd: draft,
      env: { ...process.env, MAVEN_OPTS: process.env.MAVEN_OPTS ?? FRUGAL_JVM_FLAGS.join(' ') },
      signal,
      failure: `Maven could not download the ${name} jars. Check the network and Maven's settings, then try again.`,
    });
  };
  const folder = join(await cachedFolder(name, pom, download, signal), 'lib');
  return { folder, classPath: join(folder, '*') };
}

function pomOf(dependencies: readonly MavenDependency[]): string {
  return `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>local</groupId>
  <artifactId>jars</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <dependencies>
    ${dependencies.map(dependencyXml).join('\n    ')}
  </dependencies>
</project>
`;
}

function dependencyXml({ artifact, type, excludeGroups = [] }: MavenDependency): string {
  const match = /^([\w.-]+):([\w.-]+):([\w.-]+)(?::([\w.-]+))?$/.exec(artifact);
  if (!match) throw new TypeError(`"${artifact}" is not of the form group:artifact:version[:classifier].`);
  const [, group, id, version, classifier] = match;
  const exclusions = excludeGroups.map((each) => tag('exclusion', tag('groupId', each), tag('artifactId', '*')));
  return tag(
    'dependency',
    tag('groupId', group),
    tag('artifactId', id),
    tag('version', version),
    type && tag('type', type),
    classifier && tag('classifier', classifier),
    tag('exclusions', ...exclusions),
  );
}

function tag(name: string, ...content: (string | undefined)[]): string {
  return `<${name}>${content.join('')}</${name}>`;
}
