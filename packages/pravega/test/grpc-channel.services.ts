import { startNginx, usePravega } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { GrpcChannel } from '../src/controller/grpc-channel.ts';

const pravega = await usePravega();

test('closing a channel in answer to a call that a GOAWAY failed does not crash Node', async ({ onTestFinished }) => {
  const nginx = await startNginx(pravega.controllerUri);
  onTestFinished(() => nginx.stop());
  const address = { host: '127.0.0.1', port: Number(new URL(nginx.controllerUri).port) };
  for (let round = 0; round < 5; round++) {
    const channel = new GrpcChannel(address, undefined);
    const calls = Array.from({ length: 1000 }, async () => {
      const result = await channel.call('checkScopeExists', { scope: '_system' }, undefined, 60_000);
      if ('failure' in result) channel.close();
      return result;
    });
    expect(await Promise.all(calls)).toContainEqual({ failure: expect.objectContaining({ status: 'UNAVAILABLE' }) });
  }
});
