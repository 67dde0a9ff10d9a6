import { option, type Settings, UsageError } from '@pravega-stream-tools/base';

/** Values files give the endpoint with or without a scheme. */
function parseEndpoint(value: string): string | undefined {
  const address = value.includes('://') ? value : `https://${value}`;
  // The usual complaint would quote the value.
  if (address.includes('@'))
    throw new UsageError('--s3.endpoint cannot hold keys. Give them as --s3.access-key and --s3.secret-key.');
  return /^https?:\/\/[^?#]+$/i.test(address) && URL.canParse(address) ? address : undefined;
}

/** The options of every command that takes a path or URL. */
export const storageOptions = {
  's3.endpoint': option.custom(
    { help: 'An S3-compatible server. Without a scheme, https.', defaultHelp: 'AWS', example: 'http://ecs.local:9020' },
    'a host or an http(s) URL',
    parseEndpoint,
  ),
  's3.path.style.access': option.toggle({
    help: 'Puts the bucket in the path instead of the host name, as most stores other than AWS need.',
    default: 'false',
    fallbacks: ['s3.path-style-access'],
  }),
  's3.access-key': option.text({
    help: 'The S3 access key.',
    defaultHelp: "the AWS SDK's credential chain",
    example: 'KEY',
    fallbacks: ['s3.access.key'],
    secret: true,
  }),
  's3.secret-key': option.text({
    help: 'The S3 secret key. AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY keep both keys off the command line.',
    example: 'SECRET',
    fallbacks: ['s3.secret.key'],
    secret: true,
  }),
  's3.region': option.text({
    help: "The bucket's region.",
    defaultHelp: "AWS_REGION or the profile's, else us-east-1",
    example: 'eu-west-1',
  }),
  's3.sse': option.choice(['s3', 'kms'], {
    help: 'Server-side encryption of what is written, with keys held by S3 or by KMS.',
    defaultHelp: "the bucket's setting",
    example: 'kms',
  }),
  's3.sse.kms-key-id': option.text({
    help: 'The KMS key to encrypt with. It implies --s3.sse kms.',
    example: 'alias/lake',
  }),
  's3.storage-class': option.custom(
    { help: 'The storage class of output files. State stays in the standard class.', example: 'STANDARD_IA' },
    'a storage class such as STANDARD_IA',
    (value) => (/^\w+$/.test(value) ? value.toUpperCase() : undefined),
  ),
  'dfs.namenode.http-address': option.list({
    help: "The NameNodes' web addresses, for an hdfs:// path. Write https:// before one that uses TLS.",
    defaultHelp: "the path's host, on port 9870",
    example: 'nn1:9870,nn2:9870',
  }),
  'hdfs.user': option.text({
    help: 'The user to act as on HDFS.',
    defaultHelp: 'the user of this process',
    example: 'etl',
    env: 'HADOOP_USER_NAME',
  }),
  'hdfs.delegation-token': option.text({
    help: 'A WebHDFS delegation token in its URL form, for a secured cluster.',
    example: 'TOKEN',
    env: 'HDFS_DELEGATION_TOKEN',
    secret: true,
  }),
} as const;

export type StorageSettings = Partial<Settings<typeof storageOptions>>;
