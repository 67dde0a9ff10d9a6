import { rootCertificates } from 'node:tls';

/** The Secrets and ConfigMaps that the samples tell their users to create. */
export const SAMPLE_OBJECTS = [
  { kind: 'Secret', metadata: { name: 'central-login' }, data: { 'config.yaml': btoa('output-password: 007\n') } },
  { kind: 'ConfigMap', metadata: { name: 'central-ca' }, data: { 'ca.crt': rootCertificates[0] } },
];
