/** The types of avsc without its containers and services, which take as long again to load. */
declare module 'avsc/etc/browser/avsc-types.js' {
  const avro: Pick<typeof import('avsc'), 'Type'>;
  export default avro;
}
