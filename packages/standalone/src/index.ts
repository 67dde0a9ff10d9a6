export { cachedFolder } from './cache.ts';
export { StandaloneError } from './errors.ts';
export { compileJava, type JavaServer, type JavaServerOptions, javaCommand, startJava } from './java.ts';
export { type DownloadOptions, type Jars, type MavenDependency, mavenJars } from './maven.ts';
export { freePort } from './ports.ts';
export { PRAVEGA_VERSION, type PravegaOptions, type PravegaServer, pravegaJars, startPravega } from './pravega.ts';
export { missingTools } from './tools.ts';
