import { StandaloneError } from './errors.ts';
import { type JavaServer, type JavaServerOptions, startJava } from './java.ts';
import { type DownloadOptions, type Jars, type MavenDependency, mavenJars } from './maven.ts';
import { canListen, freePort } from './ports.ts';

export const PRAVEGA_VERSION = '0.13.0';

const dependenciesOf = (version: string): (MavenDependency | string)[] => [
  {
    artifact: `io.pravega:pravega-standalone:${version}`,
    // Long-term storage back ends, which an in-memory server never loads.
    excludeGroups: ['org.apache.hadoop', 'com.azure', 'software.amazon.awssdk', 'com.google.cloud', 'com.emc.ecs'],
  },
  // Maven would otherwise settle on a release too old for Pravega's gRPC.
  'com.google.protobuf:protobuf-java:3.21.7',
];

const MAIN_CLASS = 'io.pravega.local.LocalPravegaEmulator';

const LOGBACK = `<configuration>
  <appender name="out" class="ch.qos.logback.core.ConsoleAppender">
    <encoder><pattern>%d{HH:mm:ss.SSS} %level %logger{0}: %msg%n%ex{3}</pattern></encoder>
  </appender>
  <logger name="${MAIN_CLASS}" level="INFO"/>
  <root level="ERROR"><appender-ref ref="out"/></root>
</configuration>
`;

export interface PravegaJarsOptions extends DownloadOptions {
  /** A release from 0.10.0 on; `PRAVEGA_VERSION` by default. */
  readonly version?: string;
}

export interface PravegaOptions extends PravegaJarsOptions, Pick<JavaServerOptions, 'fullSpeed'> {
  /** The controller's port; a free one by default. The controller listens on every interface. */
  readonly port?: number;
  /** The segment store's port, on loopback; a free one by default. */
  readonly segmentStorePort?: number;
  /** As for `-Xmx`; `4g` by default. Every stored event is on the heap. */
  readonly heap?: string;
  /** More of the server's properties. They win over ours. */
  readonly properties?: Readonly<Record<string, string>>;
  /** In place of the server's jars, for a class path that also holds a plug-in. */
  readonly classPath?: string;
  /** Files for its working folder, which `properties` can name by relative path. */
  readonly files?: Readonly<Record<string, string>>;
}

export interface PravegaServer extends JavaServer {
  /** Such as `tcp://localhost:9090`, or `tls://` when the properties turn TLS on. */
  readonly controllerUri: string;
  readonly port: number;
  readonly segmentStorePort: number;
}

/** The server's jars, which also hold Pravega's Java client. */
export function pravegaJars(options: PravegaJarsOptions = {}): Promise<Jars> {
  return mavenJars('pravega', dependenciesOf(options.version ?? PRAVEGA_VERSION), options);
}

/** Starts an in-memory Pravega, which keeps nothing once it stops. */
export async function startPravega(options: PravegaOptions = {}): Promise<PravegaServer> {
  if (options.port !== undefined && !(await canListen(options.port))) {
    throw new StandaloneError(`Port ${options.port} is in use or not allowed. Free it, or choose another port.`);
  }
  const classPath = options.classPath ?? (await pravegaJars(options)).classPath;
  const port = options.port ?? (await freePort());
  const segmentStorePort = options.segmentStorePort ?? (await freePort());
  const properties: Record<string, string | number> = {
    // Not logback.xml: a file of that name in the jars would win.
    'logback.configurationFile': 'quiet-log.xml',
    'singlenode.configurationFile': 'empty.properties',
    'singlenode.zk.port': await freePort(),
    'singlenode.controller.rpc.port': port,
    'singlenode.segmentStore.port': segmentStorePort,
    'singlenode.controller.rest.enable': 'false',
    'singlenode.admin.gateway.enable': 'false',
    'pravegaservice.service.listener.host.nameOrIp': 'localhost',
    'pravegaservice.service.published.host.nameOrIp': 'localhost',
    // With the default 128 MiB, the server stopped answering under a fast writer. It is taken only as it fills.
    'pravegaservice.cache.size.max': 2 * 1024 ** 3,
    'zookeeper.forceSync': 'no',
    'io.netty.leakDetection.level': 'disabled',
    ...options.properties,
  };
  const server = await startJava({
    name: 'Pravega',
    args: [
      `-Xmx${options.heap ?? '4g'}`,
      '-Xms256m',
      '-XX:MaxDirectMemorySize=6g',
      '-XX:+ExitOnOutOfMemoryError',
      ...Object.entries(properties).map(([name, value]) => `-D${name}=${value}`),
      '-cp',
      classPath,
      MAIN_CLASS,
    ],
    port,
    readyText: 'Pravega Sandbox is running',
    files: { 'quiet-log.xml': LOGBACK, 'empty.properties': '', ...options.files },
    fullSpeed: options.fullSpeed,
    signal: options.signal,
  });
  const scheme = properties['singlenode.security.tls.enable'] === 'true' ? 'tls' : 'tcp';
  return { ...server, controllerUri: `${scheme}://localhost:${port}`, port, segmentStorePort };
}
